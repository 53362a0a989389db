"""The unit of work of a study: one `mesa.batch_run` call over a block of years."""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import mesa
from tqdm.auto import tqdm

from gridfall.model.grid_model import GridModel
from gridfall.model.results import YearResult
from gridfall.networks.case import Case

# batch_run makes a progress bar even when it shows none. The bar's own lock is a named semaphore,
# which a worker that is stopped would leave behind.
tqdm.set_lock(threading.RLock())


class Block(NamedTuple):
    case: Case
    parameters: dict[str, Any]
    seed: int
    years: Sequence[int]
    model: type[GridModel] = GridModel


def run_block(block: Block) -> list[YearResult]:
    def make_model(year: int, rng: None = None) -> GridModel:
        model = block.model(block.case, run_seed=block.seed, year=year, **block.parameters)
        model.datacollector = mesa.DataCollector({"result": _final_result})
        return model

    rows = mesa.batch_run(make_model, {"year": block.years}, display_progress=False)
    return [row["result"] for row in rows]


def _final_result(model: GridModel) -> YearResult | None:
    return None if model.running else model.result()
