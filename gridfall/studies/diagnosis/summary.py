"""Explanations, advice and credits as text, for the terminal, the report and the dashboard."""

from collections.abc import Sequence

from gridfall.studies.diagnosis.credit import Credit
from gridfall.studies.diagnosis.explain import Chain, Explanation, Role
from gridfall.studies.diagnosis.tally import Risk, earned_by, noun_of
from gridfall.studies.diagnosis.verdicts import Advice
from gridfall.text import Summary, count, to_digits

READING_AID = (
    "Worst is the number of a chain's largest blackout, for gridfall replay. A blackout counts in "
    "full for each line and unit that had a part in it, so their shares overlap."
)
_Row = tuple[str, ...]


def overview(explanation: Explanation) -> str:
    blackouts, groups, years = explanation.blackouts, explanation.groups, explanation.years
    seen, whose = (
        count(blackouts, noun_of(explanation.incidents)),
        "Their " * bool(explanation.incidents),
    )
    noun = explanation.noun
    unit = "MWh/yr" if noun == "year" else f"MWh a {noun}"
    return (
        f"{explanation.case}: {seen} in {count(years, noun)}, from {count(groups, 'chain')} of "
        f"causes. {whose}EENS is {earned_by(blackouts, explanation.eens_mwh)} {unit}."
    )


def tables(explanation: Explanation, top: int) -> list[Summary]:
    """Those that have something to show."""
    costly, frequent = explanation.chains[:top], explanation.frequent_chains[:top]
    links: list[_Row] = [
        (link.lost_label, link.trips_label, *_figures(link.risk))
        for link in explanation.links[:top]
    ]
    risk = (">Share of EENS", f">Per {explanation.noun}", ">Seen")
    summaries = [
        _chains("Chains by share of EENS", costly, risk),
        _chains("Chains by frequency", frequent if frequent != costly else [], risk),
        _roles("Starters: they go out first", explanation.starters[:top], risk),
        _roles("Spreaders: they follow other outages", explanation.spreaders[:top], risk),
        Summary("Which line's loss trips which", ("The loss of", "Trips", *risk), links),
    ]
    return [summary for summary in summaries if summary.rows]


def _chains(title: str, chains: Sequence[Chain], risk: _Row) -> Summary:
    rows: list[_Row] = [(str(c.rank), c.story, *_figures(c.risk), str(c.worst)) for c in chains]
    return Summary(title, (">#", "What happens", *risk, ">Worst"), rows)


def _roles(title: str, roles: Sequence[Role], risk: _Row) -> Summary:
    rows: list[_Row] = [(role.label, *_figures(role.risk)) for role in roles]
    return Summary(title, ("Component", *risk), rows)


def _figures(risk: Risk) -> _Row:
    return risk.share_text, risk.earned(risk.per_year), f"{risk.blackouts:,}"


def advice_tables(advice: Advice) -> list[Summary]:
    """Each gain stands below the loss of its own years."""
    loss = f"{advice.incidents} incidents'" if advice.incidents else "the"
    fresh = str(advice.fresh_eens_mwh or "")
    gains: list[_Row] = [
        (f"All of {loss} EENS, without any measure", str(advice.first_eens_mwh), fresh, "", "", "")
    ]
    gains += [
        (
            trial.candidate.name,
            str(trial.screened_mwh),
            str(trial.fresh_mwh or ""),
            f"{round(100 * trial.avoided_share):,}%" if trial.baseline_mwh.mean else "",
            trial.avoided_mwh.interval(),
            trial.verdict,
        )
        for trial in advice.trials
    ]
    years = f">First years, {advice.years_of(False)}", f">Fresh years, {advice.years_of(True)}"
    columns = ("Measure", *years, ">Share", ">95% interval", "Verdict")
    title = "EENS avoided, MWh/yr; share, interval and verdict are of the latest years tried"
    summaries = [Summary(title, columns, gains if advice.trials else []), _money(advice)]
    return [summary for summary in summaries if summary.rows]


def _money(advice: Advice) -> Summary:
    priced = [(net, trial) for trial in advice.trials if (net := trial.net_benefit)]
    operated = any(trial.operation_saved for _, trial in priced)
    rows: list[_Row] = [
        (
            trial.candidate.name,
            f"{to_digits(trial.candidate.cost_per_year, 6):,.12g}",
            *[str(trial.operation_saved)] * operated,
            str(net),
            net.interval(),
            advice.years_of(trial.fresh_mwh),
        )
        for net, trial in sorted(priced, key=lambda pair: -pair[0].mean)
    ]
    gains = (*[">Operation saved"] * operated, ">Net benefit", ">95% interval")
    return Summary("Money, per year", ("Measure", ">Cost", *gains, ">Years"), rows)


def credit_table(credit: Credit, title: str = "Capacity credit") -> Summary:
    name, unit = ("EENS", "MWh/yr") if credit.index == "eens_mwh" else ("LOLE", "h/yr")
    figures = [
        ("Load-carrying capability", "MW", credit.elcc_mw),
        (f"As a share of the {credit.added_mw:,g} MW added", "%", credit.share.scaled(100)),
        (f"{name} without the addition", unit, credit.before),
        ("With it, and no extra load", unit, credit.after),
    ]
    columns = ("Figure", "Unit", ">Mean ± standard error", ">95% interval")
    rows: list[_Row] = [(what, unit, str(each), each.interval()) for what, unit, each in figures]
    return Summary(title, columns, rows)
