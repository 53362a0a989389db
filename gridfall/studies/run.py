"""Simulate many years of one case."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from gridfall.errors import whole_number
from gridfall.model.grid_model import GridModel
from gridfall.model.results import YearResult
from gridfall.studies.study import Study
from gridfall.studies.workers import all_cores, in_parallel
from gridfall.studies.years import Block, run_block


class StudyInterrupted(KeyboardInterrupt):
    """Ctrl-C. `study` holds the years that had finished, or is None if none had."""

    def __init__(self, study: Study | None) -> None:
        super().__init__()
        self.study = study


def run_study(
    case: Any,
    years: int = 200,
    seed: int = 1,
    *,
    workers: int | None = 1,
    model: type[GridModel] = GridModel,
    progress: Callable[[int], object] | None = None,
    **parameters: Any,
) -> Study:
    """Simulate years 1 to `years` of `case`; further keywords are parameters.

    `workers=None` uses all cores. The figures do not depend on the number of workers.
    `progress` is told how many years have finished.
    """
    years = whole_number("years", years, least=1)
    seed = whole_number("seed", seed, least=0)
    workers = all_cores() if workers is None else whole_number("workers", workers, least=1)
    # This finds bad input before any worker starts, and compiles once for all of them.
    trial = model(case, run_seed=seed, **parameters)
    trial.step()
    workers = min(workers, years)
    blocks = (
        Block(trial.case, trial.parameters.to_dict(), seed, part, model)
        for part in _parts(years, workers, len(trial.case.buses))
    )
    results: list[YearResult] = []
    try:
        with closing(in_parallel(run_block, blocks, workers)) as finished:
            for block in finished:
                results += block
                if progress:
                    progress(len(results))
    except KeyboardInterrupt:
        study = Study(trial.case, trial.parameters, seed, results) if results else None
        raise StudyInterrupted(study) from None
    return Study(trial.case, trial.parameters, seed, results)


def _parts(years: int, workers: int, buses: int) -> Iterator[range]:
    """Blocks that are worth sending to a worker, yet short enough to lose little at Ctrl-C."""
    size = 1 if workers == 1 else max(1, min(years // (4 * workers), 500 // buses, 10))
    return (range(first, min(first + size, years + 1)) for first in range(1, years + 1, size))
