"""What the dashboard's pages that simulate years have in common."""

import threading
from collections.abc import Callable
from html import escape
from typing import NamedTuple

import solara
import solara.lab

from gridfall.errors import InputError
from gridfall.visualization.markup import address_of

MOST_YEARS = 2000
BAR_EVERY_S = 0.5

CSS = """
.study { display: flex; flex-wrap: wrap; gap: 16px 32px; padding: 16px; align-items: start }
.study-controls { flex: 1 1 260px; max-width: 340px }
.study-results { flex: 4 1 480px; min-width: 0 }
.study button { margin: 16px 0 8px }
.study h2, .study p { margin: 8px 0 }
.study .faint, .study figcaption { font-size: 13px; opacity: 0.75 }
.study .note { border-left: 4px solid #E69F00; background: #E69F0022; padding: 6px 12px }
.study-grid {
  display: grid; gap: 16px 28px; margin-bottom: 16px; align-items: start;
  grid-template-columns: repeat(auto-fit, minmax(min(480px, 100%), 1fr))
}
.study img { width: 100%; max-width: 900px; border-radius: 6px }
.study figure { margin: 0 }
.study .table { overflow-x: auto }
.study table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
.study caption { text-align: left; font-weight: bold; padding: 4px 0; font-size: 14px }
.study th, .study td { text-align: left; padding: 3px 7px; border-bottom: 1px solid #8884 }
.study .number { text-align: right }
.study td.number { white-space: nowrap }
"""


class View(NamedTuple):
    status: str = ""
    percent: float | None = None  # None while nothing runs
    problem: str = ""
    html: str = ""


class Job(NamedTuple):
    running: bool
    start: Callable[[], object]
    stop: Callable[[], object]


def use_job(work: Callable[[threading.Event], object]) -> Job:
    """A hook. `work` runs in a thread, and should end soon after its event is set."""
    stop = solara.use_memo(threading.Event, [])
    solara.use_effect(lambda: stop.set, [])  # when the page closes
    task = solara.lab.use_task(lambda: work(stop), dependencies=None)

    def start() -> None:
        stop.clear()
        task()

    return Job(task.pending, start, stop.set)


def show_job(job: Job, view: View) -> None:
    if job.running:
        solara.Button("Stop", on_click=job.stop)
    else:
        solara.Button("Start", on_click=job.start, color="primary")
    say(view.status)
    if view.percent is not None:
        solara.ProgressLinear(view.percent, color="primary")
    if view.problem:
        say(view.problem, "note")


def read_years(text: str, command: str) -> int:
    if not (text.strip().isdecimal() and 2 <= float(text) <= MOST_YEARS):
        raise InputError(f"Give 2 to {MOST_YEARS} years. For more, use `gridfall {command}`.")
    return int(text)


def picture(svg: str, caption: str) -> str:
    address, text = address_of(svg), escape(caption)
    return f'<figure><img src="{address}" alt="{text}"><figcaption>{text}</figcaption></figure>'


def say(text: str, kind: str = "") -> None:
    solara.HTML("p", escape(text), classes=[kind] if kind else [])
