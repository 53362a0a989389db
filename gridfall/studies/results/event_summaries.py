"""The results of an event as tables of text, for the terminal and the report."""

from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from gridfall.estimates import Estimate
from gridfall.studies.results.event import BAND, COUNTS, FIGURES, EventPoint, EventStudy
from gridfall.studies.statistics import is_significant
from gridfall.text import Summary, amount, count, rounded, to_digits

LISTED_LINES, _CURVE_ROWS, _TOLD_POINTS = 10, 12, 4
_STEPS_H = (1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 720, 2160, 8760)
_OF_DAMAGE = ("lines_failed", "towers_fallen", "repaired_h")
CAVEAT = "Times count from the start of the weather. ± is the standard error of the mean."


def title_of(event: EventStudy) -> str:
    tracks = [point.study.case.attached.get("storm_track") for point in event.points]
    names = {track and (track[0]["name"] or "A hurricane") for track in tracks}
    name = names.pop() if len(names) == 1 else None
    return f"{name or 'The weather'} in {event.points[0].study.case.name}"


def findings(event: EventStudy) -> Iterator[str]:
    """The answer, in sentences."""
    first, samples = event.points[0], count(event.samples, "sample")
    where = f" with {first.study.label}" * bool(first.study.varied)
    losing = first.by_sample[first.by_sample["unserved_mwh"] > 0]
    if losing.empty:
        yield f"No load is lost in {samples}{where}."
    else:
        means = {name: rounded(mean) for name, mean in losing.mean().items()}
        size = f"{means['unserved_mwh']} MWh, and {means['peak_unserved_mw']} MW at its peak."
        if len(losing) < event.samples:
            yield f"Load is lost in {len(losing):,} of {samples}{where}."
            yield f"In those, the loss is on average {size}"
        else:
            yield f"The loss{where} is on average {size}"
        if not first.notes:
            yield (
                f"Nine tenths of it are back {means['back_90_h']} h after the weather began, and "
                f"all of it after {means['back_all_h']} h."
            )
    for point in event.points[1:_TOLD_POINTS]:
        if is_significant(change := event.difference(point)["unserved_mwh"]):
            size = f"{rounded(abs(change.mean))} MWh {'less' if change.mean < 0 else 'more'}"
            yield f"With {point.study.label}, {size} is lost."
        else:
            yield f"With {point.study.label}, the energy lost is not shown to differ."


def summaries(event: EventStudy) -> Iterator[Summary]:
    first = event.points[0]
    yield figures_of(event, first)
    yield from comparisons(event)
    if len(event.points) == 1 and first.figures["unserved_mwh"].mean:
        yield curve_of(first)
    if (lines := hardening_of(first)).rows:
        yield lines


def figures_of(event: EventStudy, point: EventPoint) -> Summary:
    rows = [
        (FIGURES[name], str(estimate), _range(_band_of(point, name)))
        for name, estimate in point.figures.items()
        if name not in _OF_DAMAGE or _has_damage(event)
    ]
    title = f"{title_of(event)}{_at(point)}: {count(event.samples, 'sample')}"
    return Summary(title, ("", ">Mean", ">9 samples in 10"), rows)


def comparisons(event: EventStudy) -> Iterator[Summary]:
    for point in event.points[1:]:
        rows = [
            (FIGURES[name], str(point.figures[name]), str(each), _verdict(each))
            for name, each in event.difference(point).items()
            if name not in _OF_DAMAGE or _has_damage(event)
        ]
        title = f"Point {point.study.point} ({point.study.label}), on the same samples"
        yield Summary(title, ("", ">Mean", ">Less point 1", ""), rows)


def curve_of(point: EventPoint) -> Summary:
    curve = point.curve[: int(np.flatnonzero(point.curve["unserved_mw"]).max(initial=0)) + 1]
    step_h = next((step for step in _STEPS_H if len(curve) <= step * _CURVE_ROWS), _STEPS_H[-1])
    hours = sorted({*range(0, len(curve), step_h), int(curve["unserved_mw"].argmax())})
    rows = [
        (
            f"{row.hour:,}",
            amount(row.unserved_mw),
            _range([row.unserved_mw_low, row.unserved_mw_high]),
            f"{row.lines_down:,.1f}",
        )
        for row in curve.iloc[hours].itertuples()
    ]
    columns = (">Hour", ">Unserved MW", ">9 samples in 10", ">Lines down")
    return Summary(f"The resilience curve{_at(point)}", columns, rows)


def hardening_of(point: EventPoint) -> Summary:
    names, table = point.study.case.names, point.hardening
    rows = [
        (
            lines,
            names.name("line", lines) or names.name("line", lines.partition("+")[0]),
            f"{chance:.0%}",
            str(Estimate.normal(saved_mwh, stderr)),
        )
        for lines, chance, saved_mwh, stderr in table[table["saved_mwh"] > 0].values[:LISTED_LINES]
    ]
    columns = ("Lines", "Name", ">Chance to fall", ">Estimated saving, MWh")
    shown = itemgetter(0, 1, 2, 3) if any(row[1] for row in rows) else itemgetter(0, 2, 3)
    title = f"Where hardening would help most{_at(point)}"
    return Summary(title, shown(columns), [*map(shown, rows)])


def _has_damage(event: EventStudy) -> bool:
    return any(point.figures[name].mean for point in event.points for name in _OF_DAMAGE)


def _at(point: EventPoint) -> str:
    return f", point {point.study.point} ({point.study.label})" if point.study.varied else ""


def _band_of(point: EventPoint, name: str) -> list[float]:
    ends = point.by_sample[name].quantile(BAND)
    return list(ends.round() if name in COUNTS else ends)


def _range(ends: list[float]) -> str:
    low, high = (amount(to_digits(end, 3)).removesuffix(".0") for end in ends)
    return low if low == high else f"{low} to {high}"


def _verdict(difference: Estimate) -> str:
    return "" if is_significant(difference) or not difference.mean else "not significant"
