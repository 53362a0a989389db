"""The results as tables of text, the same for the command line and the dashboard."""

import math
from collections.abc import Sequence

from gridfall.estimates import Estimate
from gridfall.facility.contacts.analysis import ContactsResult
from gridfall.facility.contacts.fitting import ContactFit
from gridfall.facility.contacts.laws import law_to_text
from gridfall.facility.standby import CAUSES, StandbyResult
from gridfall.facility.supply.results import ConsumerSupply, SupplyResult, probability_text
from gridfall.facility.supply.variants import Variant
from gridfall.text import Summary, to_digits
from gridfall.units import HOURS_PER_YEAR

SHOWN = 10
"""Rows of a long list that a table shows."""


def number(value: float | None) -> str:
    if value is None:
        return "–"
    if math.isinf(value):
        return "∞"
    return f"{value:,.0f}" if 1000 <= value < 1e10 else f"{value:.4g}"


def standby_tables(result: StandbyResult, simulated: Estimate | None = None) -> list[Summary]:
    times_h = {
        "Rule of thumb, p·t/q": result.rule_of_thumb_mtbf_h,
        "Exact (Markov model)": result.exact_mtbf_h,
        "Exact, with one more UPS unit": result.exact_mtbf_h * result.redundancy_gain,
    }
    times = [[name, number(h), number(h / HOURS_PER_YEAR)] for name, h in times_h.items()]
    causes = [[CAUSES[c], number(rate)] for c, rate in result.per_year_by_cause.items() if rate]
    causes.append(["All causes", number(result.interruptions_per_year)])
    if simulated:
        causes.append(["All causes, simulated", f"{simulated} (95%: {simulated.interval()})"])
    mains = result.mains
    figures = [
        ["Mains: hours between outages, t", number(mains.mtbf_h)],
        ["Mains: hours per outage, r", number(mains.outage_h)],
        ["Mains: outages per year", number(mains.outages_per_year)],
        ["UPS: readiness, p/q", number(result.ups.readiness)],
        ["Gain from one more UPS unit", f"× {number(result.redundancy_gain)}"],
        ["Hours per interruption of the consumer", number(result.interruption_h)],
    ]
    return [
        Summary("Mean time between interruptions", ["Method", ">Hours", ">Years"], times),
        Summary("Interruptions", ["Cause", ">Per year"], causes),
        Summary("The supply", ["Figure", ">Value"], figures),
    ]


def contacts_tables(result: ContactsResult, classes: int | Sequence[float] = 10) -> list[Summary]:
    failure = result.failure_probability
    figures = [
        ["Contacts", str(len(result.circuit.contacts))],
        ["Limit (Ω)", number(result.limit_ohm)],
        ["P(R > limit) per operation", str(failure)],
        ["95% interval", failure.interval()],
        ["Operations between failures", number(to_digits(result.operations_between_failures, 3))],
        ["Method", result.method],
    ]
    distribution = [
        [
            number(row.from_ohm),
            number(row.to_ohm),
            str(row.share.scaled(100)),
            f"{row.cumulative:.3%}",
        ]
        for row in result.distribution(classes)
    ]
    return [
        Summary("Reliability of the circuit", ["Figure", ">Value"], figures),
        Summary(
            f"Resistance in {len(result.samples_ohm):,} simulated operations",
            [">From (Ω)", ">To (Ω)", ">Share (%)", ">Cumulative"],
            distribution,
        ),
    ]


def fit_table(fit: ContactFit, source: str) -> Summary:
    rows = []
    for one in fit.fits:
        verdict = "does not fit" if one.rejected else "fits best" if one is fit.fits[0] else "fits"
        rows.append([law_to_text(one.law), f"{one.bic:.1f}", f"{one.p_value:.2f}", verdict])
    title = f"Laws fitted to {len(fit.values_ohm):,} values of {source}"
    return Summary(title, ["Law", ">BIC", ">p-value", "Verdict"], rows)


def supply_tables(result: SupplyResult) -> list[Summary]:
    tables = [_probabilities(result)]
    if any(c.interruptions_per_year is not None for c in result.consumers.values()):
        rows = [
            [
                name,
                number(c.interruptions_per_year),
                number(c.interruption_h),
                number(c.unavailability * HOURS_PER_YEAR),
            ]
            for name, c in result.consumers.items()
        ]
        columns = ["Consumer", ">Per year", ">Hours each", ">Hours per year"]
        tables.append(Summary("Interruptions", columns, rows))
    if len(result.sources) > 1 or len(result.consumers) > 1:
        tables.append(_matrix(result))
    ranked = [*result.bottlenecks[:SHOWN], *result.source_ranking, *result.consumer_ranking]
    rows = [[r.id, r.kind, f"{r.fussell_vesely:.2%}", number(r.birnbaum)] for r in ranked]
    title = "Bottlenecks"
    if len(result.bottlenecks) > SHOWN:
        title += f" (the first {SHOWN} of {len(result.bottlenecks):,} parts)"
    return [*tables, Summary(title, ["Name", "Kind", ">Fussell-Vesely", ">Birnbaum"], rows)]


def _probabilities(result: SupplyResult) -> Summary:
    rows = [
        [
            name,
            "too large" if c.exact is None else probability_text(c.exact),
            str(c.monte_carlo),
            probability_text(c.path_bound) + ("" if c.paths_complete else " (cut)"),
        ]
        for name, c in result.consumers.items()
    ]
    columns = ["Consumer", ">Exact", ">Monte Carlo", ">Upper bound from paths"]
    return Summary("Probability of supply", columns, rows)


def _matrix(result: SupplyResult) -> Summary:
    rows = [
        [name, f"{c.weight:.0%}", *(str(row[name]) for row in result.matrix.values()), str(c)]
        for name, c in result.consumers.items()
    ]
    rows.append(["All at once", "", *map(str, result.sources.values()), str(result.all_consumers)])
    weighted = [
        sum(result.consumers[name].weight * supply.probability for name, supply in row.items())
        for row in result.matrix.values()
    ]
    rows.append(["Weighted total", "", *map(probability_text, [*weighted, result.weighted_total])])
    columns = ["Consumer", ">Weight", *(f">{s} alone" for s in result.sources), ">All sources"]
    return Summary("Sources and consumers", columns, rows)


def logic_table(name: str, supply: ConsumerSupply) -> Summary:
    def listing(label: str, sets: list[list[str]], complete: bool) -> list[str]:
        lines = ["{" + ", ".join(parts) + "}" for parts in sets[:SHOWN]]
        count = f"{len(sets):,}" if complete else f"over {len(sets):,}"
        return [f"{label} ({count})", "\n".join(lines + ["..."] * (len(sets) > SHOWN))]

    rows = [
        listing("Minimal paths", supply.minimal_paths, supply.paths_complete),
        listing("Minimal cuts", supply.minimal_cuts, supply.cuts_complete),
        ["Success", supply.success_function(SHOWN).replace(") | ", ")\n| ")],
    ]
    return Summary(f"Logic of the supply to {name}", ["What", "Parts"], rows)


def variants_table(variants: list[Variant]) -> Summary:
    rows = [
        [
            v.name,
            f"{v.score:.3f}",
            *(f"{number(v.values[c])} ({v.normalised[c]:.2f})" for c in v.values),
        ]
        for v in variants
    ]
    columns = ["Variant", ">Score", *(f">{name} (normalised)" for name in variants[0].values)]
    return Summary("Variants, best first", columns, rows)
