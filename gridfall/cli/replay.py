import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridfall.cli import _grid
from gridfall.cli._output import JsonFlag, print_json, print_table, warn
from gridfall.cli._pictures import Pictures
from gridfall.cli._study import PointOption
from gridfall.cli._timeline import names_in, print_timeline
from gridfall.errors import InputError

if TYPE_CHECKING:
    from gridfall.model.grid_model import GridModel
    from gridfall.model.results import Blackout
    from gridfall.studies.results.study import Study

PANEL = "Understand"
EXAMPLE = "gridfall replay study.sqlite --blackout 1"
LAST_EVENTS = 20
LEAD_IN_H = 0.5  # shown before and after a blackout
LISTED_BLACKOUTS = 20
_LISTED = ("number", "year", "start_h", "duration_h", "size_mwh", "peak_mw", "main_cause")


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A stored study; with --year, also a case.", show_default=False
        ),
    ],
    blackout: Annotated[
        int | None,
        typer.Option(metavar="N", help="Which blackout, by size.", show_default="1, the worst"),
    ] = None,
    point: PointOption = 1,
    listing: Annotated[bool, typer.Option("--list", help="List the worst blackouts.")] = False,
    year: Annotated[
        int | None,
        typer.Option(
            "--year", "--sample", metavar="Y", help="Replay a whole year, or a sample of an event."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The seed of a case's year.", show_default="1")
    ] = None,
    *,
    given: _grid.ModelSettings,
    side_tables: _grid.SideTables,
    pictures: Pictures,
    json: JsonFlag = False,
) -> None:
    """Simulate a stored blackout, or one year, again and tell it as a timeline."""
    if (blackout is not None) + listing + (year is not None) > 1:
        raise InputError("Give only one of --blackout, --list and --year.")
    if listing and pictures.paths():
        raise InputError("--html and --animation show one blackout. Give --blackout N, not --list.")
    pictures.check()
    model = given.model_class()
    from gridfall.studies.results.files import is_sqlite
    from gridfall.studies.results.opening import load_study
    from gridfall.studies.results.replay import model_of_year

    if year is not None and not is_sqlite(Path(source)):
        settings = given.read()
        case = side_tables.open(source)
        _tell_year(model(case, 1 if seed is None else seed, year, **settings), pictures, json)
        return
    study = load_study(source, point)
    if seed is not None or given or side_tables.given():
        raise InputError(f"{source} has its own case, seed and settings. A replay takes no others.")
    if year is not None:
        _tell_year(model_of_year(study, year, model), pictures, json)
    elif listing:
        _list_blackouts(study, json)
    else:
        number = 1 if blackout is None else blackout
        _tell_blackout(study, number, model, json)
        pictures.write(lambda to, path: to.export_blackout(path, study, number, model))


def _tell_blackout(study: "Study", number: int, model: "type[GridModel]", json: bool) -> None:
    from gridfall.studies.results.replay import replay_blackout

    replay = replay_blackout(study, number, model)
    blackout = replay.blackout
    if json:
        events = [event.to_json() for event in replay.events]
        told = {"events": events, "names": names_in(replay.events, study.case.names)}
        print_json({"point": study.point, "number": number, **blackout.to_json(), **told})
        return
    where = f"{study.case.name} {study.label}".strip()
    title = f"{where}, seed {study.seed}: blackout {number} of {len(study.blackout_table):,}"
    print_timeline(
        f"{title}, {_start(blackout, study.noun)}",
        replay.events,
        study.case.names,
        blackout.start_h,
    )
    print(f"\n{_summary(blackout, study.noun)}\nThe replay equals what is stored.")


def _list_blackouts(study: "Study", json: bool) -> None:
    table = study.blackout_table.sort_values("number")
    if json:
        print_json({"point": study.point, "blackouts": table.to_dict("records")})
        return
    rows = [
        (str(number), str(year), *(f"{figure:,.1f}" for figure in figures), cause)
        for number, year, *figures, cause in table.head(LISTED_BLACKOUTS)[list(_LISTED)].to_numpy()
    ]
    columns = (
        ">Blackout",
        f">{study.noun.title()}",
        ">Hour",
        ">Lasts h",
        ">Size MWh",
        ">Peak MW",
        "Main cause",
    )
    print_table(f"The worst {len(rows)} of {len(table):,} blackouts", columns, rows)


def _tell_year(model: "GridModel", pictures: Pictures, json: bool) -> None:
    """A year that fails shows its last events and its traceback, which is what it is run for."""
    from gridfall.agents.weather.calendar import year_or_sample
    from gridfall.model.grid_model import YearFailed

    title, names = f"{model.case.name}, seed {model.run_seed}", model.case.names
    noun = year_or_sample(model.case)
    try:
        model.run_model()
    except YearFailed as failure:
        if not json:
            last = model.events[-LAST_EVENTS:]
            print_timeline(f"{title}: the last events before minute 0", last, names, model.sim_time)
        traceback.print_exception(failure.__cause__, file=sys.stderr)
        raise
    result = model.result()
    _picture_the_worst(model, result.blackouts, pictures)
    if json:
        totals = dict(zip(("eens_mwh", "lole_h", "lolf"), result.total, strict=True))
        blackouts = [blackout.to_json() for blackout in result.blackouts]
        chains = (event for blackout in result.blackouts for event in blackout.chain)
        told = {"blackouts": blackouts, "names": names_in(chains, names)}
        print_json({"year": model.year, "seed": model.run_seed, **totals, **told})
        return
    for blackout in result.blackouts:
        print_timeline(
            f"{title}: a blackout {_start(blackout, noun)}", blackout.chain, names, blackout.start_h
        )
        print(_summary(blackout, noun))
    print(
        f"\n{noun.title()} {model.year} ran to its end. Blackouts: {result.total.times}, "
        f"unserved: {result.total.energy_mwh:,.1f} MWh, alarms: {result.alarms}, "
        f"trips: {result.trips}."
    )


def _picture_the_worst(
    model: "GridModel", blackouts: tuple["Blackout", ...], pictures: Pictures
) -> None:
    if not blackouts:
        warn(
            *(
                f"{path} is not written: there is no blackout to show."
                for path in pictures.paths().values()
            )
        )
        return
    worst = max(blackouts, key=lambda blackout: blackout.size_mwh)
    # The model's case has its tables attached, and their files may be gone.
    settings = {
        k: v for k, v in model.parameters.changed().items() if k not in model.registry.tables
    }
    start_h = max(worst.start_h - LEAD_IN_H, 0.0)
    span = start_h, min(worst.start_h + worst.duration_h + LEAD_IN_H, model.demand.end_h) - start_h
    year = model.case, model.run_seed, model.year, settings
    pictures.write(lambda to, path: to.export_year(path, *year, *span, type(model)))


def _start(blackout: "Blackout", noun: str) -> str:
    return f"from hour {blackout.start_h:,.2f} of {noun} {blackout.year} (minute 0)"


def _summary(blackout: "Blackout", noun: str) -> str:
    causes = ", ".join(f"{cause} {mwh:,.1f}" for cause, mwh in blackout.by_cause_mwh.items())
    end = f", when the {noun} ends" if blackout.unfinished else ""
    return (
        f"Unserved: {blackout.size_mwh:,.1f} MWh ({causes}), {blackout.peak_mw:,.1f} MW at the "
        f"peak, over {blackout.duration_h:,.2f} h{end}."
    )
