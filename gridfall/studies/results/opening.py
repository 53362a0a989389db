"""Read the studies that `--out` has stored."""

import os

from gridfall.errors import InputError
from gridfall.studies.results.damage import inspect
from gridfall.studies.results.database import Database
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep, stored_sweep


def load_sweep(path: str | os.PathLike[str], skip_damaged: bool = False) -> Sweep:
    """Every point of a file, over the years that all have finished. A plain run has one point.

    The file may be one that a run is still adding to. A damaged one is refused, unless
    `skip_damaged` asks for what is left of it.
    """
    database = Database.open(path)
    plan = database.plan()
    inspection = inspect(database, plan)
    if not (inspection.is_sound or skip_damaged):
        raise inspection.error(database)
    sweep = stored_sweep(database, plan, finished=inspection.intact.values())
    if sweep is None:
        raise InputError(
            f"{path} holds no finished {plan.noun} yet. The command that made it goes on."
        )
    for study in () if inspection.is_sound else sweep.points:
        study.remarks.append(
            f"The file is damaged in {inspection}. Only intact {plan.noun}s count."
        )
    return sweep


def load_study(path: str | os.PathLike[str], point: int = 1, skip_damaged: bool = False) -> Study:
    """One point of a file. Points count from 1."""
    return load_sweep(path, skip_damaged).point(point)
