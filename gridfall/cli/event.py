from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gridfall.cli import _grid, _study
from gridfall.cli._indices import show_event
from gridfall.cli._output import ForceFlag, JsonFlag, check_figure
from gridfall.errors import whole_number

PANEL = "Simulate"
EXAMPLE = "gridfall event rts96 --set storm_track=typical --samples 20 --out storm.sqlite"


def command(
    case: _grid.CaseArgument,
    samples: Annotated[int, typer.Option(metavar="N", help="How often to simulate it.")] = 100,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2", help="Compare these values on the same samples."),
    ] = None,
    at: Annotated[
        int | None,
        typer.Option(
            metavar="HOUR",
            help="The hour of the load's profile at which the weather begins.",
            show_default="by its date, or 0",
        ),
    ] = None,
    days: Annotated[
        float | None,
        typer.Option(
            metavar="D", help="Follow it for at most so long after the weather.", show_default="90"
        ),
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the resilience curve.")
    ] = None,
    seed: _grid.SeedOption = 1,
    workers: _grid.WorkersOption = None,
    scheduler: _study.SchedulerOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the samples in this file, or go on with those."),
    ] = None,
    force: ForceFlag = False,
    *,
    given: _grid.ModelSettings,
    side_tables: _grid.SideTables,
    json: JsonFlag = False,
) -> None:
    """Take a grid through a hurricane, a cold spell or a heat wave, many times over."""
    options = {"weather_start_h": at, "event_days": days}
    more = [f"{key}={value}" for key, value in options.items() if value is not None]
    values, settings = _study.read_variations(vary or [], given, *more)
    check_figure(figure, force)
    from gridfall.studies.years.event import event_settings

    run = _study.Years(whole_number("samples", samples, 1), seed=seed, workers=workers)
    run.scheduler, run.out = scheduler, out
    show = partial(show_event, json=json, figure=figure, force=force)
    settings = event_settings(settings, values)
    _study.simulate_and_show(case, side_tables, values, settings, show, run, given.model_class())
