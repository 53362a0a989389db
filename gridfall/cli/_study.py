"""What the commands that simulate or read a study share."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gridfall.cli import _grid
from gridfall.cli._output import warn
from gridfall.cli._progress import stage_progress, study_progress
from gridfall.errors import GridfallError, InputError
from gridfall.text import as_typed, count

if TYPE_CHECKING:
    from gridfall.model.grid_model import GridModel
    from gridfall.studies.results.sweep import Sweep

INTERRUPTED = 130

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A study stored with --out.", show_default=False)
]
PointOption = Annotated[int, typer.Option(metavar="P", help="Which point of a sweep, from 1.")]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Keep the years in this file, or go on with those in it."),
]
UntilOption = Annotated[
    str | None,
    typer.Option(metavar="5%", help="Run until the standard error of EENS is this share of it."),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
]
VollOption = Annotated[
    float | None,
    typer.Option(metavar="PER_MWH", help="The value of lost load, to weigh against costs."),
]
AllFlag = Annotated[bool, typer.Option("--all", help="Print every table and note, not one screen.")]
RareFlag = Annotated[
    bool,
    typer.Option(
        "--rare",
        help="Sketch 10000 years, or --years; simulate the dangerous ones and weight them.",
    ),
]


@dataclass
class Years:
    """How long a study runs, where, and into which file."""

    years: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="How many years to simulate; with --until, the most.",
            show_default="200; with --until 100000",
        ),
    ] = None
    until: UntilOption = None
    min_blackouts: Annotated[
        int, typer.Option(metavar="N", help="With --until, see at least this many blackouts.")
    ] = 100
    seed: _grid.SeedOption = 1
    workers: _grid.WorkersOption = None
    scheduler: SchedulerOption = None
    out: OutOption = None


def read_variations(
    options: list[str], given: _grid.ModelSettings, *more: str
) -> tuple[dict[str, list[str]], dict[str, Any]]:
    """The values of each --vary, and the settings of the first point."""
    values: dict[str, list[str]] = {}
    for option in options:
        key, _, listed = (part.strip() for part in option.partition("="))
        if key in values:
            raise InputError(f"--vary names {key} twice. List all its values in one.")
        # An empty value stays: `maintenance=,typical` compares no table with one.
        values[key] = [value.strip() for value in listed.split(",")]
        if not listed:
            raise InputError(f"--vary {option}: write KEY=V1,V2, as in --vary stress=1,1.2.")
    for assignment in given.assignments or []:
        if (key := assignment.partition("=")[0].strip()) in values:
            raise InputError(f"{key} is given to both --set and --vary. Keep one of them.")
    # A setting may be valid only beside a varied one, as trip_min=1.5 is with trip_max=1.6,1.8.
    return values, given.read(*more, *(f"{key}={each[0]}" for key, each in values.items()))


def simulate_and_show(
    source: str,
    side_tables: _grid.SideTables,
    vary: Mapping[str, Any],
    settings: Mapping[str, Any],
    show: Callable[["Sweep"], None],
    run: Years,
    model: "type[GridModel]",
    rare: bool = False,
) -> None:
    from gridfall.studies.years.stopping import Goal

    goal = Goal.parse(run.years, run.until, run.min_blackouts)
    case = side_tables.open(source)
    from gridfall.studies.results.plan import make_plan
    from gridfall.studies.years.filling import StudyFailed, simulate
    from gridfall.studies.years.rare.sampling import simulate_rare

    with stage_progress(run.workers, run.scheduler, run.out):
        plan = make_plan(case, vary, run.seed, model, settings)
    method = partial(simulate_rare, years_given=run.years is not None) if rare else simulate
    work = partial(
        method, plan, goal, model=model, workers=run.workers, scheduler=run.scheduler, out=run.out
    )
    try:
        watch_and_show(case.name, work, show, stored=run.out is not None)
    except StudyFailed as failure:
        words = [source]
        for name, value in side_tables.given().items():
            words += [f"--{name.replace('_', '-')}", str(value)]
        words += ["--seed", str(run.seed), f"--{plan.noun}", str(failure.year)]
        if reference := failure.point.declared.get("model"):
            words += ["--model", reference]
        for key, value in model.parameters_class.changed_in(failure.point.settings).items():
            words += ["--set", f"{key}={as_typed(value)}"]
        reason = str(failure).partition("\nTo replay it")[0]
        raise GridfallError(
            f"{reason}\nThe study has stopped, because its figures would be wrong without that "
            f"{plan.noun}. To replay it: gridfall replay {shlex.join(words)}"
        ) from None


def watch_and_show(
    what: str, work: Callable[..., "Sweep"], show: Callable[["Sweep"], None], stored: bool
) -> None:
    """After Ctrl-C, the years that had finished are shown."""
    from gridfall.studies.years.filling import StudyInterrupted

    stopped = False
    try:
        with study_progress(what) as watch:
            sweep = work(watch=watch)
    except StudyInterrupted as interrupted:
        if interrupted.sweep is None:
            warn("Stopped before there was any result.")
            raise typer.Exit(INTERRUPTED) from None
        sweep, stopped = interrupted.sweep, True
        onward = " The same command goes on from there." if stored else ""
        done = count(sweep.years, sweep.points[0].noun)
        warn(f"Stopped after {done}. The figures are of those.{onward}")
    show(sweep)
    if stopped:
        raise typer.Exit(INTERRUPTED)
