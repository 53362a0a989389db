"""Progress bars on standard error."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from gridfall.terminal import progress_bar as progress_bar

if TYPE_CHECKING:
    from gridfall.studies.years.filling import Progress

LOG_EVERY_S = 60
_QUICK_S = 2  # a plan that takes no longer leaves no line in a log


@contextmanager
def stage_progress(
    workers: int | None = 1, scheduler: str | None = None, stored: Path | None = None
) -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with the stage's name, the number done and the total.

    Hourly plans are a stage too. They are made on these workers, or come from this study's file.
    """
    from gridfall.networks.operation.planning.hourly.cache import planning_with
    from gridfall.studies.years.planning import planning_on

    bars: dict[str, Callable[[int], None]] = {}
    planning_since_s = 0.0
    with ExitStack() as open_bar:

        def show(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                open_bar.close()
                bars.clear()
                bars[stage] = open_bar.enter_context(progress_bar(stage, total))
            bars[stage](done)

        def show_planning(done: int, total: int) -> None:
            nonlocal planning_since_s
            if done == 0:
                planning_since_s = time.monotonic()
            if sys.stderr.isatty() or time.monotonic() - planning_since_s > _QUICK_S:
                show("Planning", done, total)
            if done == total and "Planning" in bars:
                bars.clear()
                open_bar.close()

        with planning_on(workers, scheduler, stored), planning_with(progress=show_planning):
            yield show


@contextmanager
def study_progress(what: str) -> Iterator[Callable[["Progress"], None]]:
    """A bar with the time left and the present EENS. A log file gets a line every minute."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.fields[text]}", markup=False),
    )
    console, clock = Console(stderr=True), _Clock()
    bar = progress.Progress(*columns, console=console, redirect_stdout=False, transient=True)
    task = bar.add_task(what, total=None, text="starting")
    logged_s = time.monotonic()

    def show(state: "Progress") -> None:
        nonlocal logged_s
        text = f"{state.done:,}/{state.total:,} {state.noun}s"
        text += f" of {len(state.standing)} points" * (len(state.standing) > 1)
        text += f"{clock.left(state)}, {_estimate(state)}"
        bar.update(task, completed=state.done, total=state.total, text=text)
        if not console.is_terminal and time.monotonic() - logged_s >= LOG_EVERY_S:
            logged_s = time.monotonic()
            print(f"{what}: {text}", file=sys.stderr)

    with bar if console.is_terminal else nullcontext():
        yield show


class _Clock:
    """The time left, at the pace of the latest reports."""

    def __init__(self) -> None:
        self._reports: deque[tuple[float, int]] = deque(maxlen=200)

    def left(self, state: "Progress") -> str:
        self._reports.append((now_s := time.monotonic(), state.done))
        # The first report may be of stored years, and the second comes after the workers' start.
        then_s, done_then = self._reports[min(1, len(self._reports) - 1)]
        if state.done == done_then:
            return ""
        left_s = (state.total - state.done) * (now_s - then_s) / (state.done - done_then)
        return f", {timedelta(seconds=round(left_s))} left"


def _estimate(state: "Progress") -> str:
    """Of the point that is least certain."""
    seen = [eens for eens, _ in state.standing if eens.mean]
    if not seen:
        return "no blackout yet" if state.standing else "simulated again"
    eens = max(seen, key=lambda eens: eens.stderr / eens.mean)
    return f"EENS {eens} MWh/yr" if state.noun == "year" else f"{eens} MWh lost"
