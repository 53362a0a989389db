"""Print studies: what makes them doubtful, their findings and tables, and their other notes."""

import shutil
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gridfall.cli._output import as_note, print_json, print_table, warn
from gridfall.terminal import table_height
from gridfall.text import Summary, count

if TYPE_CHECKING:
    from gridfall.studies.results.study import Study
    from gridfall.studies.results.sweep import Sweep

SCREEN_LINES = 33  # and two for the progress
_WIDEST = 100


def show_study(sweep: "Sweep", json: bool, everything: bool = False) -> None:
    """A sweep of one point."""
    from gridfall.studies.results.event import is_event
    from gridfall.studies.results.summaries import headline, study_summaries

    if is_event(sweep):
        return show_event(sweep, json)
    study = sweep.points[0]
    if not (json or everything):
        return _print_one_screen(study, sweep.warnings, sweep.notes)
    warn(*sweep.warnings)
    if json:
        print_json(study.to_json() | {"notes": sweep.notes})
    else:
        _print([headline(study)], study_summaries(study))
    warn(*(note for note in sweep.notes if note not in sweep.warnings))


def show_sweep(sweep: "Sweep", json: bool) -> None:
    """Of parameters, or of cases."""
    from gridfall.studies.diagnosis.comparison import Comparison
    from gridfall.studies.results.event import is_event
    from gridfall.studies.results.summaries import sweep_headline, sweep_summaries

    if is_event(sweep) and not sweep.terms:
        return show_event(sweep, json)
    shown = Comparison(sweep) if sweep.terms else sweep
    warn(*shown.warnings)
    if json:
        print_json(shown.to_json())
    elif isinstance(shown, Comparison):
        _print([*shown.answer, shown.certainty], shown.summaries())
    else:
        _print([sweep_headline(sweep)], sweep_summaries(sweep))
    warn(*(note for note in shown.notes if note not in shown.warnings))


def show_event(sweep: "Sweep", json: bool, figure: Path | None = None, force: bool = False) -> None:
    from gridfall.studies.results.event import EventStudy
    from gridfall.studies.results.event_summaries import CAVEAT, findings, summaries

    event = EventStudy(sweep)
    if json:
        print_json(event.to_json())
    else:
        print(textwrap.fill(" ".join(findings(event)), _WIDEST))
        for summary in summaries(event):
            print_table(*summary)
        print(f"\n{CAVEAT}")
    warn(*event.notes)
    if figure:
        from gridfall.visualization.event_figure import resilience_figure
        from gridfall.visualization.style import save_figure

        save_figure(resilience_figure(event), figure, force)


def _print(sentences: Iterable[str], summaries: Iterable[Summary]) -> None:
    from gridfall.studies.results.summaries import CAVEAT

    for sentence in filter(None, sentences):
        print(f"\n{_wrapped(sentence)}")
    for summary in summaries:
        print_table(*summary)
    print(f"\n{CAVEAT}", flush=True)


def _print_one_screen(study: "Study", warnings: Sequence[str], notes: Sequence[str]) -> None:
    """The room goes to the first finding, the warnings, the other findings, and the other notes."""
    from gridfall.studies.diagnosis.answers import short_findings
    from gridfall.studies.results.summaries import CAVEAT, main_summary

    table, (lead, *findings) = main_summary(study), short_findings(study)
    width = shutil.get_terminal_size((_WIDEST, 24)).columns
    closing = len(CAVEAT) // (width + 1) + 3
    room = SCREEN_LINES - closing - table_height(*table)

    def fitting(texts: Iterable[str], as_printed: Callable[[str], str] = str) -> list[str]:
        nonlocal room
        kept = []
        for text in texts:
            height = sum(len(line) // width + 1 for line in as_printed(text).splitlines())
            if height <= room:
                kept.append(text)
                room -= height
        return kept

    told = fitting([_wrapped(lead, "- ")])
    doubts = fitting(warnings, as_note)
    told += fitting(_wrapped(finding, "- ") for finding in findings)
    others = fitting((note for note in notes if note not in warnings), as_note)
    warn(*doubts)
    print(*told, sep="\n")
    print_table(*table)
    left = len(notes) - len(doubts) - len(others)
    more = f"{count(left, 'more note')}, and " * bool(left)
    print(f"\n{CAVEAT}\nWith --all you get {more}every table.", flush=True)
    warn(*others)


def _wrapped(text: str, mark: str = "") -> str:
    width = min(shutil.get_terminal_size((_WIDEST, 24)).columns - 1, _WIDEST)
    indent = " " * len(mark)
    return textwrap.fill(mark + text, width, subsequent_indent=indent, break_on_hyphens=False)
