"""Real processes for the tests. They fork from one server, so that only it pays for the imports."""

import asyncio
import multiprocessing
import os
import resource
import signal
import sqlite3
import time
from contextlib import closing, suppress

from gridfall.cli import main

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload([__name__, "tests.studies.preloaded"])
PATIENCE_S = 180


class Process:
    """In a process group of its own, as a shell would start it."""

    def __init__(self, folder, target, *arguments, **options):
        self.log = folder / f"process-{time.monotonic_ns()}"
        self.process = _context.Process(target=_enter, args=(self.log, target, arguments, options))
        self.process.start()
        self.pid = self.process.pid

    def end(self):
        """The exit code, standard output and standard error."""
        self.process.join(PATIENCE_S)
        texts = (self.log.with_suffix(suffix).read_text() for suffix in (".out", ".err"))
        return self.process.exitcode, *texts

    def kill_group(self):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()


def _enter(log, target, arguments, options):
    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for descriptor, suffix in ((1, ".out"), (2, ".err")):
        os.dup2(os.open(log.with_suffix(suffix), os.O_WRONLY | os.O_CREAT), descriptor)
    target(*arguments, **options)


def gridfall(*arguments, room_bytes=None):
    if room_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))
    main([str(argument) for argument in arguments])


def dask(role, scheduler_file):
    import distributed

    async def serve():
        options = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        options |= {"port": 0} if role == "Scheduler" else {"nthreads": 1}
        async with getattr(distributed, role)(
            scheduler_file=str(scheduler_file), **options
        ) as node:
            await node.finished()

    asyncio.run(serve())


def stored_years(path):
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True)) as connection:
            return connection.execute("SELECT count(*) FROM years").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "waited in vain"
        time.sleep(0.01)
