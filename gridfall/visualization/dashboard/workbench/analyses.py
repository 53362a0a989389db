"""What a worker does for each kind of order."""

import json
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

from gridfall.model.grid_model import GridModel
from gridfall.networks.case.attachments import READERS
from gridfall.studies.contingencies import summary as contingencies
from gridfall.studies.contingencies.n1 import check_n1
from gridfall.studies.contingencies.screen import run_screen
from gridfall.studies.diagnosis.advise import run_advice
from gridfall.studies.diagnosis.compare import comparison_plan
from gridfall.studies.diagnosis.comparison import Comparison
from gridfall.studies.diagnosis.credit import capacity_credit
from gridfall.studies.results.opening import load_sweep
from gridfall.studies.results.plan import Plan, make_plan
from gridfall.studies.results.summaries import CAVEAT
from gridfall.studies.results.sweep import Sweep
from gridfall.studies.years.filling import Progress, StudyInterrupted, simulate
from gridfall.studies.years.rare.sampling import simulate_rare
from gridfall.studies.years.stopping import Goal
from gridfall.text import count, strict_json
from gridfall.visualization.dashboard.classroom.stored import scenario_of
from gridfall.visualization.dashboard.guards import quotas
from gridfall.visualization.dashboard.guards.requests import Json
from gridfall.visualization.dashboard.workbench import (
    blocks,
    measure_blocks,
    outage_blocks,
    study_blocks,
)
from gridfall.visualization.dashboard.workbench.jobs import STUDY
from gridfall.visualization.dashboard.workbench.orders import Order

Outcome = tuple[str, Json]  # a last status, and the result
_FIRST_PICTURE_YEARS, _PICTURE_EVERY_S = 8, 4.0
_WORKERS = max((os.cpu_count() or 1) // quotas.JOBS_RUNNING - 1, 1)


class Reporter(Protocol):
    folder: Path

    def say(self, **news: Any) -> None: ...
    def progress(self, stage: str, done: int, total: int) -> None: ...
    def show(self, result: Json) -> None: ...


def run(order: Order | Json, reporter: Reporter) -> Outcome:
    if isinstance(order, dict):
        return _open(reporter, **order)
    return _KINDS[order.kind](order, reporter)


def _open(
    reporter: Reporter, path: str, model: type[GridModel], point: int | None = None
) -> Outcome:
    """A stored study. Its grid goes to the server beside the result."""
    reporter.say(status="Reading the study")
    sweep = load_sweep(path)
    study = sweep.point(point) if point else sweep.worst
    scenario = scenario_of(study, model)
    grid = {"case": study.case.to_json(), "settings": scenario.settings, "seed": study.seed}
    (reporter.folder / "grid.json").write_text(json.dumps(grid), "utf-8")
    shown = [*study_blocks.of_sweep(sweep), *study_blocks.of_chains(study)]
    files = [STUDY] * (Path(path).parent == reporter.folder)
    return f"{count(sweep.years, 'year')} of {study.case.name}.", {"blocks": shown, "files": files}


def _simulate(order: Order, reporter: Reporter, plan: Plan) -> tuple[Sweep, str]:
    """The years that have finished, also after a stop, and a sentence about them."""
    due_s = time.monotonic() + _PICTURE_EVERY_S

    def watch(state: Progress) -> None:
        nonlocal due_s
        reporter.progress("Years", state.done, state.total)
        if order.kind in ("years", "sweep") and (now_s := time.monotonic()) >= due_s:
            if (so_far := state.so_far()) and so_far.years >= _FIRST_PICTURE_YEARS:
                reporter.show({"blocks": study_blocks.of_sweep(so_far, False), "files": []})
            # Drawing takes no more than a fifth of the time.
            due_s = time.monotonic() + max(_PICTURE_EVERY_S, 4 * (time.monotonic() - now_s))

    values, years = order.values, order.values["years"]
    options: Json = {
        "workers": _WORKERS,
        "out": reporter.folder / STUDY,
        "watch": watch,
        "model": order.model,
    }
    each = " at each value" * (order.kind == "sweep")
    try:
        if values.get("sampling", "plain") == "plain":
            sweep = simulate(plan, Goal(years), **options)
        else:
            options |= {"scheduler": None}
            sweep = simulate_rare(plan, Goal(years), years_given=False, **options)
    except StudyInterrupted as stopped:
        if not stopped.sweep:
            raise KeyboardInterrupt from None
        return stopped.sweep, f"Stopped after {count(stopped.sweep.years, 'year')}{each}."
    reporter.say(status="Drawing the results")
    return sweep, f"Finished {count(sweep.years, 'year')}{each}."


def _years(order: Order, reporter: Reporter) -> Outcome:
    values = order.values
    vary = {values["parameter"]: values["values"]} if order.kind == "sweep" else {}
    plan = make_plan(order.case, vary, order.seed, order.model, order.settings)
    sweep, status = _simulate(order, reporter, plan)
    chains = order.kind == "explain"
    shown = study_blocks.of_chains(sweep.points[0]) if chains else study_blocks.of_sweep(sweep)
    return status, {"blocks": shown, "files": [STUDY]}


def _edits(order: Order, reporter: Reporter) -> Outcome:
    cases = {"Before": order.other, "After": order.case}
    plan = comparison_plan(cases, order.seed, order.model, order.settings)
    sweep, status = _simulate(order, reporter, plan)
    shown = study_blocks.of_comparison(Comparison(sweep), of_edits=True)
    return status, {"blocks": shown, "files": [STUDY]}


def _screen(order: Order, reporter: Reporter) -> Outcome:
    screen = run_screen(
        order.case,
        order.values["order"],
        seed=order.seed,
        sample=order.values["sample"],
        top=2 * study_blocks.TOP,
        workers=_WORKERS,
        model=order.model,
        progress=lambda done, total: reporter.progress("Outage sets", done, total),
        **order.settings,
    )
    shown = [
        *map(blocks.text, contingencies.screen_overview(screen)),
        *outage_blocks.of_screen(screen, order.case),
    ]
    return _finished(reporter, screen, shown)


def _n1(order: Order, reporter: Reporter) -> Outcome:
    check = check_n1(order.case, order.values["years"], order.seed, **_options(order, reporter))
    shown = [
        blocks.text(contingencies.n1_overview(check)),
        *outage_blocks.of_n1(check, order.case),
        *(study_blocks.worst_losses(check.study) if check.study else ()),
    ]
    return _finished(reporter, check, shown)


def _advise(order: Order, reporter: Reporter) -> Outcome:
    advice = run_advice(order.case, order.values["years"], order.seed, **_options(order, reporter))
    tables = measure_blocks.of_advice(advice)
    shown = [blocks.text(advice.conclusion), *tables, blocks.text(CAVEAT, "faint")]
    return _finished(reporter, advice, shown)


def _credit(order: Order, reporter: Reporter) -> Outcome:
    years, settings = order.values["years"], dict(order.settings)
    tables = {name: settings.pop(name) for name in READERS if name in settings}
    credit = capacity_credit(
        order.case.with_tables(**tables),
        order.other,
        years,
        order.seed,
        workers=_WORKERS,
        model=order.model,
        progress=lambda done: reporter.progress("Years of one of about six runs", done, years),
        **settings,
    )
    return _finished(reporter, credit, measure_blocks.of_credit(credit, order))


def _options(order: Order, reporter: Reporter) -> Json:
    return {
        "workers": _WORKERS,
        "progress": reporter.progress,
        "model": order.model,
    } | order.settings


def _finished(reporter: Reporter, result: Any, shown: list[Json]) -> Outcome:
    (reporter.folder / "results.json").write_text(strict_json(result.to_json()), "utf-8")
    return "Finished.", {"blocks": [*shown, *blocks.notes(result.notes)], "files": ["results.json"]}


_KINDS: dict[str, Callable[[Order, Reporter], Outcome]] = {
    **dict.fromkeys(("years", "sweep", "explain"), _years),
    "edits": _edits,
    "screen": _screen,
    "n1": _n1,
    "advise": _advise,
    "credit": _credit,
}
