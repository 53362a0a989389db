from functools import partial
from typing import Annotated

import typer

from gridfall.cli import _grid, _study
from gridfall.cli._indices import show_sweep
from gridfall.cli._output import JsonFlag

PANEL = "Simulate"
EXAMPLE = "gridfall sweep rts96 --vary response_min=5,15,30 --vary stress=1,1.2 --out sweep.sqlite"


def command(
    case: _grid.CaseArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=V1,V2", help="A parameter and its values. Repeat to combine."),
    ],
    run: _study.Years,
    rare: _study.RareFlag = False,
    *,
    given: _grid.ModelSettings,
    side_tables: _grid.SideTables,
    json: JsonFlag = False,
) -> None:
    """Simulate the same years at several settings, and compare them."""
    values, settings = _study.read_variations(vary, given)
    show = partial(show_sweep, json=json)
    _study.simulate_and_show(
        case, side_tables, values, settings, show, run, given.model_class(), rare
    )
