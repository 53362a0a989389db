import typer

from gridfall.cli import _grid
from gridfall.cli._indices import print_study
from gridfall.cli._output import JsonFlag, print_json, warn
from gridfall.cli._progress import progress_bar

PANEL = "Simulate"
EXAMPLE = "gridfall run rts96 --years 200 --set stress=1.2"


def command(
    case: _grid.CaseArgument,
    years: _grid.YearsOption = 200,
    seed: _grid.SeedOption = 1,
    workers: _grid.WorkersOption = None,
    assignments: _grid.SetOption = None,
    config: _grid.ConfigOption = None,
    outages: _grid.OutagesOption = None,
    profile: _grid.ProfileOption = None,
    zones: _grid.ZonesOption = None,
    json: JsonFlag = False,
) -> None:
    """Simulate years of failures and print the reliability indices."""
    settings = _grid.read_settings(assignments, config)
    grid = _grid.open_case(case, outages, profile, zones)
    from gridfall.studies.run import StudyInterrupted, run_study

    try:
        with progress_bar(f"Years of {grid.name}", years) as progress:
            study = run_study(grid, years, seed, workers=workers, progress=progress, **settings)
    except StudyInterrupted as interrupted:
        if interrupted.study is None:
            warn("Stopped before the first year had finished.")
            raise typer.Exit(130) from None
        study = interrupted.study
        warn(f"Stopped after {study.years} of {years} years. The indices are of those.")
    if json:
        print_json(study.to_json())
    else:
        print_study(study)
    for note in study.notes:
        warn(note)
    if study.years < years:
        raise typer.Exit(130)
