"""Studies as tables of text, for the terminal, the report and the dashboard alike."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from gridfall.agents.second_feed import has_second_feeds
from gridfall.estimates import Estimate
from gridfall.model.parameters import Parameters
from gridfall.model.results import INCIDENT_KINDS
from gridfall.studies.results.sizes import MEASURES
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep
from gridfall.studies.statistics import is_significant
from gridfall.text import Summary, as_assignments, as_typed, count, listed, to_digits

Value = TypeVar("Value")

INDICES = {
    "eens_mwh": ("EENS, energy not served", "MWh/yr"),
    "lole_h": ("LOLE, time with load lost", "h/yr"),
    "lolf": ("LOLF, blackouts", "1/yr"),
    "lolp": ("LOLP, share of the time", ""),
    "mean_duration_h": ("Mean duration", "h"),
    "system_minutes": ("System minutes", "min/yr"),
    "alarms": ("Alarms", "1/yr"),
    "trips": ("Line trips", "1/yr"),
}
EXCHANGE = {"exchange_lost_mwh": ("Exchange not delivered, no part of EENS", "MWh/yr")}
OPERATION = {
    "operating_cost": ("Operating cost", "per year"),
    "redispatch_mwh": ("Redispatch", "MWh/yr"),
}
SERVICE = {
    "saifi": ("SAIFI, interruptions", "1/yr"),
    "saidi_min": ("SAIDI, time interrupted", "min/yr"),
    "caidi_min": ("CAIDI, length of an interruption", "min"),
    "ait_min": ("AIT, average interruption time", "min/yr"),
}
LOSSES = {"eens_mwh": "EENS MWh/yr", "lole_h": "LOLE h/yr", "lolf": "LOLF 1/yr"}
MAIN_INDICES = ("eens_mwh", "lole_h", "lolf", "trips", "exchange_lost_mwh", "operating_cost")
MAIN_CAUSES = 6
WIDEST_INTERVAL = 10  # times the mean; for a difference, times its error
TOO_WIDE = "needs more years"
_UNITS = {"mwh": "MWh/yr", "mw": "MW", "h": "h/yr", "min": "min/yr"}
WORST_BUSES = 5
SHOWN_GENERATIONS = 4
CAVEAT = "Use these figures to compare alternatives. They are no forecast for a real grid."
_ESTIMATE = (">Mean ± standard error", ">95% interval")


def headline(study: Study) -> str:
    """What to say before any index where local incidents dominate; else nothing."""
    if not (study.incidents and study.local_dominate):
        return ""
    local, system = study.incidents["local"], study.incidents["system"]
    times, energy = (e.mean / (e.mean + system[key].mean) for key, e in local.items())
    meaning = "failures alone cut load off, and nothing else follows"
    hint = second_feed_hint(study)
    if not system["per_year"].mean:
        return f"All incidents are local: {meaning}. No system incident was seen.{hint}"
    return (
        f"Local incidents make up {_percent(times)} of all incidents and {_percent(energy)} of "
        f"EENS: {meaning}. System incidents come {system['per_year']} times a year, and cost "
        f"{system['eens_mwh']} MWh a year. EENS, LOLE and LOLF count both kinds.{hint}"
    )


def second_feed_hint(study: Study) -> str:
    """A sentence with a space before it, unless the study has a second feed or can have none."""
    given = study.parameters
    if given.curtailment == "least" or has_second_feeds(study.case, given):
        return ""
    return (
        " Load that is cut off waits for the repair here. If lower voltage levels would bring it "
        "back sooner, say when, as in --set backfeed_min=30."
    )


def sweep_headline(sweep: Sweep) -> str:
    points = [str(study.point) for study in sweep.points if study.local_dominate]
    if len(sweep.points) == 1 or not points:
        return headline(sweep.points[0])
    where = "every point" if len(points) == len(sweep.points) else f"point {listed(points)}"
    return (
        f"Local incidents dominate at {where}: failures alone cut load off, and nothing else "
        "follows. EENS, LOLE and LOLF count both kinds, so compare the system incidents too."
        f"{second_feed_hint(sweep.points[-1])}"
    )


def study_summaries(study: Study) -> list[Summary]:
    if not study.indices["lolf"].mean:
        return [index_summary(study)]
    makers = (index_summary, incident_summary, part_summary, service_summary, size_summary)
    summaries = [make(study) for make in (*makers, peak_summary, cascade_summary)]
    return [each for each in summaries if each.rows]


def sweep_summaries(sweep: Sweep) -> list[Summary]:
    summaries = (point_summary(sweep), point_incident_summary(sweep), difference_summary(sweep))
    return [each for each in summaries if each.rows]


def index_summary(study: Study) -> Summary:
    rows = _index_rows(INDICES | EXCHANGE | OPERATION, study.indices)
    rows += [
        (*_in_words(name), str(estimate), _interval(estimate) if estimate.mean else "")
        for name, estimate in study.tallies.items()
    ]
    return Summary(_title([study]), ("Index", "Unit", *_ESTIMATE), rows)


def main_summary(study: Study) -> Summary:
    """The few indices that fit one screen, and EENS by its largest causes."""
    names = {key: (INDICES | EXCHANGE | OPERATION)[key] for key in MAIN_INDICES}
    rows = _index_rows(names, study.indices)
    causes = sorted(study.eens_by_cause.items(), key=lambda pair: -pair[1].mean)
    rows[1:1] = [
        (f"  cause: {cause}", "MWh/yr", figure(lost), _interval(lost))
        for cause, lost in causes[:MAIN_CAUSES]
        if lost.mean
    ]
    return Summary(_title([study]), ("Index", "Unit", *_ESTIMATE), rows)


def incident_summary(study: Study) -> Summary:
    rows = []
    for kind, each in (study.incidents or {}).items():
        rate, energy = each["per_year"], each["eens_mwh"]
        cells = (figure(rate), _interval(rate, True), figure(energy), _interval(energy))
        rows.append((kind, *cells))
    columns = ("Kind", ">Per year", ">95% interval", ">EENS MWh/yr", ">95% interval")
    return Summary("Incidents", columns, rows)


def part_summary(study: Study) -> Summary:
    buses = sorted(study.indices_by("bus").items(), key=lambda item: -item[1]["eens_mwh"].mean)
    zones = study.indices_by("zone") if len(study.indices_by("zone")) > 1 else {}
    parts = {
        **study.indices_by("cause"),
        **{f"zone {zone}": indices for zone, indices in zones.items()},
        **{study.case.names.label("bus", bus): indices for bus, indices in buses[:WORST_BUSES]},
    }
    return Summary(
        "By cause, zone and worst bus",
        ("", *(f">{name}" for name in LOSSES.values())),
        [(name, *map(figure, indices.values())) for name, indices in parts.items()],
    )


def service_summary(study: Study) -> Summary:
    points = count(len(study.delivery_points), "delivery point")
    rule = "the share cut off for over 5 min"
    rule = rule if study.service_rule == "share" else "each bus that lacks any load, in full"
    title = f"Over {points}, weighted by {study.service_weights}: {rule}"
    return Summary(title, ("Index", "Unit", *_ESTIMATE), _index_rows(SERVICE, study.service))


def size_summary(study: Study) -> Summary:
    kinds = _kinds_by_size(study, "size_mwh") if _has_both_kinds(study) else {}
    rows = []
    for size, rate in _decades(_rates(study.exceedance)).items():
        every = f"{to_digits(1 / rate.mean, 2):,g}"
        by_kind = (_above(rates, size) for rates in kinds.values())
        rows.append((f"{size:,.12g}", str(rate), _interval(rate), every, *by_kind))
    columns = (">Larger than MWh", ">Per year", ">95% interval", ">Return period, years")
    incidents = (f">{kind.capitalize()} incidents" for kind in kinds)
    return Summary("Blackouts by size", (*columns, *incidents), rows)


def peak_summary(study: Study) -> Summary:
    kinds = _kinds_by_size(study, "peak_mw") if study.has_incidents else {}
    sizes = _decades({size: 0 for rates in kinds.values() for size in rates})
    rows = [(f"{size:,.12g}", *(_above(rates, size) for rates in kinds.values())) for size in sizes]
    columns = (">Peak above MW", *(f">{kind.capitalize()}, per year" for kind in kinds))
    return Summary("Incidents by peak", columns, rows)


def cascade_summary(study: Study) -> Summary:
    rows = [
        (
            f"Tail exponent of the {tail.count:,} blackouts "
            f"above {to_digits(tail.above, 3):,g} {unit}",
            str(tail.exponent),
        )
        for by, unit in MEASURES.items()
        if (tail := study.tail(by))
    ]
    if study.propagation and study.propagation.mean:
        rows.append(("Propagation: further line outages for each one", str(study.propagation)))
        for row in study.generations.head(SHOWN_GENERATIONS).itertuples():
            rate = Estimate(row.per_year, row.stderr, (row.low, row.high))
            rows.append((f"Line outages a year in generation {row.generation}", figure(rate)))
    return Summary("Cascades", ("", _ESTIMATE[0]), rows)


def point_summary(sweep: Sweep) -> Summary:
    rows, costed = [], any("operating_cost" in study.indices for study in sweep.points)
    for study in sweep.points:
        eens, lole, lolf = (study.indices[key] for key in LOSSES)
        frequency = figure(lolf) if lolf.mean else _interval(lolf, True)
        cells = (figure(eens), _interval(eens), figure(lole), frequency)
        cost = study.indices.get("operating_cost")
        rows.append((*_head(study), *cells, *[f"{cost.mean:,.0f}" if cost else ""] * costed))
    columns = [">EENS MWh/yr", ">95% interval", ">LOLE h/yr", ">LOLF 1/yr"]
    columns += [">Operating cost/yr"] * costed
    return Summary(_title(sweep.points), (*_head_columns(sweep), *columns), rows)


def point_incident_summary(sweep: Sweep) -> Summary:
    rows = []
    exchanges = any("exchange_lost_mwh" in study.indices for study in sweep.points)
    for study in sweep.points:
        if study.incidents:
            cells = [figure(e) for each in study.incidents.values() for e in each.values()]
            lost = study.indices.get("exchange_lost_mwh")
            rows.append((*_head(study), *cells, *[figure(lost) if lost else ""] * exchanges))
    units = ("1/yr", "MWh/yr")
    columns = [f">{kind.capitalize()} {unit}" for kind in INCIDENT_KINDS for unit in units]
    columns += [">Exchange lost MWh/yr"] * exchanges
    return Summary("Incidents", (*_head_columns(sweep), *columns), rows)


def difference_summary(sweep: Sweep) -> Summary:
    rows, names = [], dict(LOSSES)
    if any(study.local_dominate for study in sweep.points):
        names |= {"system_per_year": "System 1/yr", "system_eens_mwh": "System MWh/yr"}
    names |= {"operating_cost": "Operating cost/yr", "redispatch_mwh": "Redispatch MWh/yr"}
    for study in sweep.points[1:]:
        head, changes = _head(study), sweep.difference(study) | sweep.incident_difference(study)
        for key in filter(changes.__contains__, names):
            rows.append((*head, names[key], *difference_cells(changes[key])))
            head = ("",) * len(head)
    columns = (*_head_columns(sweep), "Index", ">Difference", ">95% interval", "Verdict")
    return Summary("Difference from point 1, on the same years", columns, rows)


def difference_cells(change: Estimate) -> tuple[str, str, str]:
    """The difference, its interval and the verdict."""
    if change.mean == change.stderr == 0:
        return "0", "no year differs", "not significant"
    direction = "higher" if change.mean > 0 else "lower"
    sign = "+" if change.mean > 0 else ""
    verdict = direction if is_significant(change) else "not significant"
    return f"{sign}{change}", TOO_WIDE if is_too_wide(change) else change.interval(), verdict


def is_too_wide(change: Estimate) -> bool:
    """Whether the interval of a difference tells only that the years were few."""
    reach = max(abs(end - change.mean) for end in change.ci95)
    return not is_significant(change) and reach > WIDEST_INTERVAL * change.stderr > 0


def _title(studies: list[Study]) -> str:
    first = studies[0]
    fixed = Parameters.changed_in(first.settings)
    if all(study.dispatch == first.dispatch for study in studies):
        fixed = {"dispatch": first.dispatch} | fixed
    if len(studies) > 1:
        fixed = {key: value for key, value in fixed.items() if key not in first.varied}
    years = count(first.years, "year") + " at each point" * (len(studies) > 1)
    return f"{first.case.name}: {years}, seed {first.seed}, {as_assignments(fixed)}".rstrip(", ")


def _head_columns(sweep: Sweep) -> tuple[str, ...]:
    return (">Point", *(f">{name}" for name in sweep.varied))


def _head(study: Study) -> tuple[str, ...]:
    return (str(study.point), *map(as_typed, study.varied.values()))


def figure(estimate: Estimate) -> str:
    return str(estimate) if estimate.mean > 0 else "none seen"


def _interval(estimate: Estimate, is_rate: bool = False) -> str:
    if not estimate.mean:
        return f"below {estimate.ci95[1]:.2g}" if is_rate else ""
    if math.isnan(estimate.stderr):
        return "unknown"
    low, high = (float(estimate.earned(end).replace(",", "")) for end in estimate.ci95)
    says_little = low == 0 or high > WIDEST_INTERVAL * estimate.mean > 0
    return TOO_WIDE if says_little else estimate.interval()


def _in_words(key: str) -> tuple[str, str]:
    """A name and a unit, from a key such as wind_curtailed_mwh."""
    *words, last = key.split("_")
    unit = _UNITS.get(last) if words else None
    name = " ".join(words if unit else [*words, last])
    return name[:1].upper() + name[1:], unit or "per year"


def _index_rows(
    names: Mapping[str, tuple[str, str]], indices: Mapping[str, Estimate]
) -> list[tuple[str, ...]]:
    return [
        (name, unit, figure(indices[key]), _interval(indices[key], unit == "1/yr"))
        for key, (name, unit) in names.items()
        if key in indices
    ]


def _percent(share: float) -> str:
    return "over 99%" if 0.99 < share < 1 else "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def _has_both_kinds(study: Study) -> bool:
    kinds = study.incidents
    return bool(kinds and kinds["local"]["per_year"].mean)


def _kinds_by_size(study: Study, by: str) -> dict[str, dict[float, Estimate]]:
    return {kind: _rates(study.curve(kind, by)) for kind in INCIDENT_KINDS}


def _rates(curve: Any) -> dict[float, Estimate]:
    rows = curve.itertuples(index=False, name=None)
    return {size: Estimate(mean, error, (low, high)) for size, mean, error, low, high, _ in rows}


def _decades(by_size: Mapping[float, Value]) -> dict[float, Value]:
    """Those at 1, 10, 100, ... if there are enough of them."""
    decades = [size for size in by_size if math.log10(size).is_integer()]
    return {size: by_size[size] for size in sorted(decades if len(decades) > 2 else by_size)}


def _above(rates: Mapping[float, Estimate], size: float) -> str:
    """A curve begins just below its smallest size, and ends below its largest."""
    return next((str(rate) for own, rate in rates.items() if own >= size), "none seen")
