"""The unit of work of a study: one `mesa.batch_run` call over a block of years."""

import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import mesa
from tqdm.auto import tqdm

from gridfall.agents.weather.calendar import EVENT, year_or_sample
from gridfall.garbage import collected_at_once
from gridfall.model.grid_model import GridModel, YearFailed
from gridfall.model.results import YearResult
from gridfall.networks.case import Case
from gridfall.networks.operation.planning.hourly.cache import remember
from gridfall.studies.results.generations import count_generations
from gridfall.studies.results.schema import YearRows, as_rows, compact
from gridfall.studies.years.lean_models import lean, throw_away

# batch_run makes a progress bar even when it shows none. The bar's own lock is a named semaphore,
# which a worker that is stopped would leave behind.
tqdm.set_lock(threading.RLock())

# Models share caches, and a Dask worker may have several threads.
_one_at_a_time = threading.Lock()


class Block(NamedTuple):
    case: Case
    parameters: dict[str, Any]
    seed: int
    years: Sequence[int]
    model: type[GridModel] = GridModel
    point: int = 1
    schedule: bytes | None = None  # the hourly plan, so that no worker has to make it


class Outcome(NamedTuple):
    point: int
    years: list[YearRows]
    seconds: float
    failure: tuple[int, str] | None  # the year that failed, and why; it ended the block


class _Year(NamedTuple):
    result: YearResult
    generations: list[int]
    course: dict[str, Any] | None  # if it is a sample of an event

    def rows(self, point: int) -> YearRows:
        rows = as_rows(point, self.result, self.generations)
        return rows._replace(courses=[(compact(self.course),)]).sealed() if self.course else rows


def run_block(block: Block) -> list[YearResult]:
    return [year.result for year in _run(block)]


def _run(block: Block) -> list[_Year]:
    made: list[GridModel] = []
    remember(block.schedule)

    def make_model(year: int, rng: None = None) -> GridModel:
        throw_away(made)  # the year before
        model = lean(block.model)(block.case, run_seed=block.seed, year=year, **block.parameters)
        model.datacollector = mesa.DataCollector({"result": _final_result})
        made.append(model)
        return model

    with collected_at_once():
        rows = mesa.batch_run(make_model, {"year": block.years}, display_progress=False)
        throw_away(made)
    return [row["result"] for row in rows]


def work_on(block: Block) -> Outcome:
    """What a worker does. A year that fails does not take those before it along."""
    with _one_at_a_time:
        started = time.perf_counter()
        rows, failure = [], None
        try:
            for year in _results(block):
                rows.append(year.rows(block.point))
        except Exception as error:
            failure = (block.years[len(rows)], _reason(block, block.years[len(rows)], error))
        return Outcome(block.point, rows, time.perf_counter() - started, failure)


def _results(block: Block) -> Iterator[_Year]:
    try:
        results = _run(block)
    except Exception:
        if len(block.years) == 1:
            raise
        # batch_run keeps nothing when a year fails, so find that year by running each alone.
        for year in block.years:
            yield from _run(block._replace(years=[year]))
    else:
        yield from results


def _reason(block: Block, year: int, error: Exception) -> str:
    if isinstance(error, YearFailed):
        return str(error)
    name = f"{year_or_sample(block.case).title()} {year}"
    return f"{name} of seed {block.seed} failed: {type(error).__name__}: {error}"


def _final_result(model: GridModel) -> _Year | None:
    if model.running:
        return None
    course = model.details().get("event") if EVENT in model.case.attached else None
    return _Year(model.result(), count_generations(model.events), course)
