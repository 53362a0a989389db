from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from gridfall.cli import _grid, _study
from gridfall.cli._indices import show_study, show_sweep
from gridfall.cli._output import JsonFlag

if TYPE_CHECKING:
    from gridfall.studies.results.sweep import Sweep

PANEL = "Simulate"
EXAMPLE = "gridfall resume study.sqlite --years 1000"


def command(
    file: _study.FileArgument,
    years: Annotated[
        int | None,
        typer.Option(
            "--years",
            "--samples",
            metavar="N",
            help="How many in all.",
            show_default="what its last run asked for",
        ),
    ] = None,
    until: _study.UntilOption = None,
    renew: Annotated[
        bool,
        typer.Option("--renew", help="Simulate years of format 1 again, to get their incidents."),
    ] = False,
    workers: _grid.WorkersOption = None,
    scheduler: _study.SchedulerOption = None,
    model: _grid.ModelOption = None,
    everything: _study.AllFlag = False,
    json: JsonFlag = False,
) -> None:
    """Go on with a stored study, and simulate again what is damaged in it."""
    from gridfall.studies.years.resuming import resume

    def show(sweep: "Sweep") -> None:
        if sweep.varied:
            show_sweep(sweep, json)
        else:
            show_study(sweep, json, everything)

    work = partial(
        resume,
        file,
        years,
        until,
        renew=renew,
        workers=workers,
        scheduler=scheduler,
        model=_grid.model_named(model),
    )
    _study.watch_and_show(file.name, work, show, stored=True)
