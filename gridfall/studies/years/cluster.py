"""Work on a Dask cluster. Tasks carry their case, so the workers need no shared disk."""

import io
import itertools
import logging
import pickle
import platform
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from functools import lru_cache
from importlib.metadata import version
from typing import Any

from gridfall._version import __version__
from gridfall.errors import GridfallError, InputError
from gridfall.model.grid_model import GridModel
from gridfall.networks.case import Case
from gridfall.studies.years.workers import Result, Task, Workers

CONNECT_S = 10
# A scheduler that says nothing is reported after the first time, and given up after the second.
SILENT_S, GIVE_UP_S = 10, 45
POLL_S = 0.02
LOOK_S = 1.0  # how often to look for workers that have joined

_log = logging.getLogger("gridfall")


class Cluster(Workers):
    """Dask gives the tasks of a worker that dies to the others."""

    task_s = 2.0

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("A scheduler needs Dask: pip install distributed") from None
        self._address, self._distributed = address, distributed
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("Give the scheduler's address, as in tcp://HOST:8786.")
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                "`dask scheduler`, and give its address, as in tcp://HOST:8786."
            ) from None
        self._count = 0

    @property
    def count(self) -> int:
        return max(self._count, 1)

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        waiting = iter(tasks)
        running: set[Any] = set()
        told = False
        while True:
            self._count = sum(self._ask(self._client.nthreads).values())
            if not self._count and not told:
                _log.warning("The scheduler at %s has no workers. Waiting for one.", self._address)
            told = not self._count
            for task in itertools.islice(waiting, max(2 * self.count - len(running), 0)):
                arguments = (_checked, _versions(), _sealed(function, task))
                running.add(self._ask(self._client.submit, *arguments, pure=False))
            if not running:
                return
            _wait_for_one(running)
            done = {future for future in running if future.done()}
            running -= done
            for future in sorted(done, key=lambda future: future.status != "finished"):
                yield self._ask(future.result)

    def close(self) -> None:
        # It says goodbye to the scheduler, which may never answer.
        wait([_aside(self._client.close, timeout=CONNECT_S / 5)], CONNECT_S / 2)

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        try:
            answer = _aside(call, *arguments, **options)
            if not wait([answer], SILENT_S).done:
                _log.warning("The scheduler at %s does not answer. Waiting.", self._address)
            return answer.result(GIVE_UP_S - SILENT_S)
        except GridfallError:
            raise
        except self._distributed.KilledWorker:
            raise GridfallError(
                "Several workers died on the same years. They may need more memory."
            ) from None
        except (CancelledError, OSError):
            raise GridfallError(
                f"The scheduler at {self._address} no longer answers. Years that --out has kept "
                "are safe, and the same command goes on from them."
            ) from None
        except Exception as error:
            if self._client.status != "running":
                raise GridfallError(f"The scheduler at {self._address} has gone.") from None
            raise GridfallError(
                f"The cluster at {self._address} could not do the work: {error!r}. The scheduler "
                "and every worker need the same Gridfall, and any model class of your own."
            ) from None


def _wait_for_one(futures: set[Any]) -> None:
    """Dask's own `wait` needs a default client, and ours must not replace the user's."""
    until_s = time.monotonic() + LOOK_S
    while time.monotonic() < until_s and not any(future.done() for future in futures):
        time.sleep(POLL_S)


def _aside(call: Callable[..., Any], *arguments: Any, **options: Any) -> Future[Any]:
    """Dask's calls wait without a limit, so each gets a thread that can be left behind."""
    answer: Future[Any] = Future()

    def work() -> None:
        try:
            answer.set_result(call(*arguments, **options))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return answer


@lru_cache
def _versions() -> dict[str, str]:
    found = {"Gridfall": __version__, "Python": platform.python_version()}
    return found | {name: version(name) for name in ("pandas", "numpy", "mesa")}


@lru_cache(maxsize=8)
def _case_as_json(case: Case) -> str:
    return case.to_json()


@lru_cache(maxsize=8)
def _case_from_json(text: str) -> Case:
    return Case.from_json(text)


def _sealed(function: Callable[[Task], Result], task: Task) -> bytes:
    """A case goes as JSON, because one pandas may not read what another has pickled.

    The module of a user's model goes as code, so that the workers need no copy of its file.
    """
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, Case):
                return _case_from_json, (_case_as_json(value),)
            if isinstance(value, type) and issubclass(value, GridModel):
                home = sys.modules.get(value.__module__)
                if home and not value.__module__.startswith(("gridfall.", "__main__")):
                    cloudpickle.register_pickle_by_value(home)
            return super().reducer_override(value)

    Pickler(content := io.BytesIO()).dump((function, task))
    return content.getvalue()


def _checked(ours: dict[str, str], sealed: bytes) -> Any:
    """Runs on a worker."""
    its = _versions()
    unlike = [f"{name} {its.get(name)}, not {v}" for name, v in ours.items() if its.get(name) != v]
    if its["Gridfall"] != ours["Gridfall"]:
        raise GridfallError(f"A worker has {unlike[0]}. Install the same version everywhere.")
    try:
        function, task = pickle.loads(sealed)
    except Exception as error:
        remedy = f"It has {'; '.join(unlike)}." if unlike else "It needs any model class of yours."
        raise GridfallError(f"A worker cannot read its task ({error!r}). {remedy}") from None
    return function(task)
