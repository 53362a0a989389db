"""From a case or a study to the file."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gridfall.agents.actions.base import checked
from gridfall.errors import GridfallError, InputError, whole_number
from gridfall.model.grid_model import GridModel
from gridfall.networks.preparation.load import load_case
from gridfall.studies.contingencies.cascade import DEFAULT_HOURS
from gridfall.studies.contingencies.examiner import Setting
from gridfall.studies.dataset import of_screen, of_study
from gridfall.studies.dataset.samples import Sample
from gridfall.studies.results.study import Study
from gridfall.studies.years.workers import local_workers, worker_count
from gridfall.tables.writing import claim, drafts_of

Work = Callable[[Any], list[Sample]]


def write_dataset(
    source: Any,
    out: str | os.PathLike[str],
    *,
    harmless: float = 1.0,
    workers: int | None = 1,
    force: bool = False,
    model: type[GridModel] = GridModel,
    progress: Callable[[int, int], object] | None = None,
    **screening: Any,
) -> dict[str, Any]:
    """Write the cascades of a `Study`, or of a case's screen, as a Parquet file.

    For a case, further keywords are `order`, `contingencies`, `sample`, `hours`, `seed` and
    parameters, as in `run_screen`. It gives the counts of samples, and notes.

    :harmless: the share of a study's harmless samples that is kept.
    :force: replace a file that Gridfall did not write.
    :progress: is told how many parts of the work are done, and of how many.
    """
    if not find_spec("pyarrow"):
        raise InputError("A data set needs PyArrow: pip install pyarrow")
    from gridfall.studies.dataset.parquet import write_parquet

    path, processes = claim(Path(out), force), worker_count(workers)
    if not path.parent.is_dir():
        raise InputError(f"Cannot write to {path}: there is no folder {path.parent}.")
    harmless = checked("harmless", harmless, 0, 1)
    notes: list[str] = []
    work: Work
    tasks: Iterator[Any]
    if isinstance(source, Study):
        if screening:
            raise InputError(f"A study has its own settings. Give no {', '.join(screening)}.")
        case, work = source.case, of_study.samples_of
        tasks, total = of_study.tasks_of(source, model, harmless)
        origin = {"source": "study", "seed": source.seed, "years": total}
        origin["parameters"] = model.parameters_class.changed_in(source.settings)
    elif harmless < 1:
        raise InputError("harmless thins out a study. To take a part of a screen, give sample.")
    else:
        case, work = load_case(source), of_screen.samples_of
        tasks, total, origin = _screen(case, model, notes, **screening)
    counts = Counter(samples=0, harmless=0, losing_load=0)

    def samples() -> Iterator[Sample]:
        for done, block in enumerate(_in_order(work, tasks, min(processes, total)), start=1):
            counts["samples"] += len(block)
            counts["harmless"] += sum(sample.is_harmless for sample in block)
            counts["losing_load"] += sum(sample.peak_unserved_mw > 0 for sample in block)
            yield from block
            if progress:
                progress(done, total)

    head = {"case": case.name, "model": model.__name__, **origin}
    try:
        with drafts_of([path]) as drafts:
            write_parquet(drafts[path], samples(), case, head)
    except OSError as error:
        raise GridfallError(f"Cannot write to {path}: {error.strerror or error}.") from None
    return {"file": str(path), **counts, "notes": list(dict.fromkeys(notes))}


def _screen(
    case: Any,
    model: type[GridModel],
    notes: list[str],
    order: int = 1,
    contingencies: Any = None,
    sample: int | None = None,
    hours: float = DEFAULT_HOURS,
    seed: int = 1,
    **parameters: Any,
) -> tuple[Iterator[of_screen.Task], int, dict[str, Any]]:
    changed, seed = (
        model.parameters_class.parse(parameters).changed(),
        whole_number("seed", seed, 0),
    )
    setting = Setting(case, hours, seed, model, parameters)
    tasks, total = of_screen.tasks_of(setting, order, contingencies, sample, notes)
    return tasks, total, {"source": "screen", "seed": seed, "hours": hours, "parameters": changed}


def _in_order(work: Work, tasks: Iterator[Any], processes: int) -> Iterator[list[Sample]]:
    """Workers finish in any order, and the file must not depend on them."""
    early: dict[int, list[Sample]] = {}
    awaited = 0
    with closing(local_workers(processes)) as pool:
        for place, samples in pool.map(partial(_numbered, work), enumerate(tasks)):
            early[place] = samples
            while awaited in early:
                yield early.pop(awaited)
                awaited += 1


def _numbered(work: Work, task: tuple[int, Any]) -> tuple[int, list[Sample]]:
    return task[0], work(task[1])
