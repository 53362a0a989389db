"""Set cases side by side on the same years."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gridfall.errors import InputError, unknown
from gridfall.model.grid_model import GridModel
from gridfall.networks.case import Case
from gridfall.networks.case.changes import changes, mismatches
from gridfall.networks.preparation.load import load_case
from gridfall.studies.diagnosis.candidate_table import read_candidates
from gridfall.studies.diagnosis.comparison import Comparison
from gridfall.studies.diagnosis.money import check_voll
from gridfall.studies.diagnosis.variants import variant_of
from gridfall.studies.results.database import Damaged, open_for_writing
from gridfall.studies.results.plan import Plan, Point, make_plan
from gridfall.studies.years.filling import simulate
from gridfall.studies.years.planning import planning_on
from gridfall.studies.years.stopping import DEFAULT_MIN_BLACKOUTS, Goal
from gridfall.text import as_assignments, listed


class Side(NamedTuple):
    label: str
    point: Point
    cost_per_year: float = math.nan
    works: str = ""  # what a candidate does, in words


def compare_cases(
    cases: Sequence[Any] | Mapping[str, Any],
    years: int | None = None,
    seed: int = 1,
    *,
    candidates: Any = None,
    given: str | None = None,
    voll: float | None = None,
    until: float | str | None = None,
    min_blackouts: int = DEFAULT_MIN_BLACKOUTS,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    model: type[GridModel] = GridModel,
    progress: Callable[[int], object] | None = None,
    **parameters: Any,
) -> Comparison:
    """Simulate the same years of each case. The first is the base. See also `run_sweep`.

    :cases: a list, or a dict that gives each case its label.
    :candidates: a table as for `run_advice`. Each one makes a further case of the base.
    :given: the name of a candidate that is decided. The others come on top of it, and are
        weighed against it.
    :voll: the value of lost load, per MWh, in the money of the candidates' costs.
    """
    goal = Goal.parse(years, until, min_blackouts)
    with planning_on(workers, scheduler, out):
        plan = comparison_plan(cases, seed, model, parameters, candidates, given, voll)
    renew_terms(out, plan, model)
    watch = (lambda state: progress(state.done)) if progress else None
    options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "out": out}
    return Comparison(simulate(plan, goal, model=model, watch=watch, **options))


def comparison_plan(
    cases: Sequence[Any] | Mapping[str, Any],
    seed: int,
    model: type[GridModel],
    parameters: Mapping[str, Any],
    candidates: Any = None,
    given: str | None = None,
    voll: float | None = None,
) -> Plan:
    """A sweep whose points vary in `case`. Its terms say what each changes and costs."""
    check_voll(voll)
    if isinstance(cases, str | os.PathLike | Case):
        cases = [cases]
    if len(cases) < 2 - (candidates is not None):
        raise InputError("There is nothing to compare. Give a second case, or --candidates.")
    notes: list[str] = []
    own = [] if candidates is None else read_candidates(candidates, notes)
    decided = [each for each in own if given and each.name.casefold() == given.casefold()]
    if given and not decided:
        raise unknown("candidate", given, [each.name for each in own if each.name])
    sides = [
        Side(label, make_plan(case, {}, seed, model, parameters).points[0])
        for label, case in _labelled(cases)
    ]
    base, reference, prefix, settings = sides[0].point, 1, "", dict(parameters)
    for candidate in (*decided, *(each for each in own if each not in decided)):
        done, point = variant_of(base, candidate, seed, model, settings, doubting=True)
        sides.append(Side(prefix + done.name, point, done.cost_per_year, done.works))
        if candidate in decided:
            base, reference, prefix = point, len(sides), "+ "
            settings |= done.settings
    return _as_plan(sides, seed, model, {"voll": voll, "reference": reference, "notes": notes})


def renew_terms(out: str | os.PathLike[str] | None, plan: Plan, model: type[GridModel]) -> None:
    """Other costs, or another value of lost load, need no new years."""
    if out is not None and Path(out).expanduser().is_file():
        with open_for_writing(out) as database, suppress(Damaged):
            if not (database.is_empty or database.plan().differences(plan, model)):
                database.replace_terms(plan.terms)


def _labelled(cases: Sequence[Any] | Mapping[str, Any]) -> Iterator[tuple[str, Case]]:
    if isinstance(cases, Mapping):
        return ((str(label), load_case(source)) for label, source in cases.items())
    return ((case.name, case) for case in map(load_case, cases))


def _as_plan(
    sides: Sequence[Side], seed: int, model: type[GridModel], terms: dict[str, Any]
) -> Plan:
    labels, points, told, doubts = [side.label for side in sides], [], [], []
    for number, (label, point, cost, works) in enumerate(sides, start=1):
        label += f" ({number})" * (labels.count(label) > 1)
        before = sides[terms["reference"] - 1 if number > terms["reference"] else 0].point
        points.append(replace(point, number=number, varied={"case": label}))
        changed = works or _changes(before, point)
        told.append({"changes": changed, "cost": None if math.isnan(cost) else cost})
        found = list(mismatches(before.case, point.case))
        if point.dispatch != before.dispatch and point.settings["dispatch"] == "auto":
            rules = f"{point.dispatch} and not {before.dispatch}"
            found.append(f"its dispatch rule is {rules}. Name one with --set dispatch=RULE")
        doubts += [f"{label} is not compared like with like: {why}." for why in found]
    return Plan(
        tuple(points), seed, model.__name__, terms=terms | {"sides": told, "doubts": doubts}
    )


def _changes(before: Point, point: Point) -> str:
    old, new = (each.own_settings() | {"dispatch": each.dispatch} for each in (before, point))
    settings = {key: value for key, value in new.items() if old.get(key) != value}
    clauses = changes(before.case, point.case) + [f"has {as_assignments(settings)}"] * bool(
        settings
    )
    return listed(clauses) if clauses else ""
