"""The sections of the report on a stored event."""

import shlex
from collections.abc import Callable

from gridfall.studies.results import event_summaries as summaries
from gridfall.studies.results.event import EventStudy
from gridfall.text import Summary, amount, as_typed
from gridfall.visualization import markup
from gridfall.visualization.event_figure import MOST_BANDS, MOST_CURVES, resilience_figure
from gridfall.visualization.report_sections import Chart, Parts, Subject

WORST_SAMPLES = 5


def first_page(subject: Subject) -> Parts:
    event = EventStudy(subject.sweep)
    yield "<h3>The answer</h3>" + markup.numbered(summaries.findings(event), "findings")
    for warning in event.warnings:
        yield markup.paragraph(warning, "note")
    caption = "The resilience curve. A line is the mean of the samples"
    caption += ", and nine in ten lie within its band." if len(event.points) <= MOST_BANDS else "."
    caption += f" The first {MOST_CURVES} points are drawn." * (len(event.points) > MOST_CURVES)
    yield Chart("resilience", resilience_figure(event), caption)


def figures(subject: Subject) -> Parts:
    event = EventStudy(subject.sweep)
    yield summaries.figures_of(event, event.points[0])
    yield from summaries.comparisons(event)
    yield markup.paragraph(summaries.CAVEAT, "faint")


def hardening(subject: Subject) -> Parts:
    point = EventStudy(subject.sweep).points[subject.study.point - 1]
    if (table := summaries.hardening_of(point)).rows:
        yield markup.paragraph(
            "Each saving is estimated from the load that the route would have brought back had it "
            "stood, hour by hour. Routes that feed the same load each claim all of it, so the "
            "figures do not add up. To test a choice, list its lines in a table, and add this to "
            "the command:"
        )
        yield markup.code("--vary fragility=none,FILE")
        yield table


def worst_samples(subject: Subject) -> Parts:
    point = EventStudy(subject.sweep).points[subject.study.point - 1]
    worst = point.by_sample.nlargest(WORST_SAMPLES, "unserved_mwh")
    names = ("unserved_mwh", "peak_unserved_mw", "back_all_h")
    rows = [
        (str(row["sample"]), str(row["lines_failed"]), *(amount(row[name]) for name in names))
        for row in worst[worst["unserved_mwh"] > 0].to_dict("records")
    ]
    if rows:
        columns = (">Sample", ">Lines down", ">MWh lost", ">Peak MW", ">All back, h")
        yield subject.titled(Summary("By the energy lost", columns, rows))
        words = ["gridfall", "replay", subject.file.name, "--sample", rows[0][0]]
        yield markup.code(
            shlex.join(words + ["--point", str(subject.study.point)] * subject.is_sweep)
        )


def settings(subject: Subject) -> Parts:
    sweep = subject.sweep
    values = {
        key: ", ".join(dict.fromkeys(as_typed((s.settings | s.varied)[key]) for s in sweep.points))
        for key in subject.study.parameters.changed_in(subject.study.settings)
        | subject.study.varied
    }
    yield Summary("", ("Parameter", "Value"), [("seed", str(sweep.seed)), *values.items()])
    yield markup.numbered(EventStudy(sweep).notes, "notes")


EVENT_SECTIONS: dict[str, Callable[[Subject], Parts]] = {
    "Summary": first_page,
    "Figures": figures,
    "Hardening": hardening,
    "The worst samples": worst_samples,
    "Settings and notes": settings,
}
