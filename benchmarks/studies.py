"""The cost of running studies: workers, storing, memory and the report.

    python benchmarks/studies.py [workers] [storing] [memory]

Run it on a quiet machine with two cores or more. `memory` needs Linux or macOS.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from measuring import python_cost

from gridfall import load_case, run_study
from gridfall.estimates import Estimate
from gridfall.studies.years.blocks import Block, run_block

ROUNDS = 16


def workers(folder):
    run_study("rts96", 2)
    years = 1000
    rates = [_rates(years, count, folder / f"{count}.sqlite") for count in (1, 2)]
    for name, one, two in zip(("while running", "with the start"), *rates, strict=True):
        print(f"rts96, {years} years, {name}: {one:.1f} years/s on one worker, {two:.1f} on two")
        print(f"  ratio {two / one:.2f} (target: at least 1.7)")


def _rates(years, count, out):
    marks, started_s = [], time.perf_counter()

    def progress(done):
        marks.append((time.perf_counter(), done))

    run_study("rts96", years, workers=count, out=out, progress=progress)
    whole_s = time.perf_counter() - started_s
    warm_s, warm_years = next(mark for mark in marks if mark[1] >= years // 20)
    return (years - warm_years) / (marks[-1][0] - warm_s), years / whole_s


def storing(folder):
    """Against the bare `batch_run`, in turns, so that both meet the same load on the machine."""
    for name, years in (("rts96", 80), ("rts24", 200)):
        case = load_case(name)
        run_study(case, 20)
        added = []
        for seed in range(ROUNDS):
            bare = partial(run_block, Block(case, {}, seed, range(1, years + 1)))
            stored = partial(run_study, case, years, seed, out=folder / f"{name}-{seed}")
            times_s = {run: _timed(run) for run in ((bare, stored) if seed % 2 else (stored, bare))}
            added.append(100 * (np.divide(times_s[stored], times_s[bare]) - 1))
        errors = np.std(added, axis=0, ddof=1) / ROUNDS**0.5
        wall, cpu = map(Estimate.normal, np.mean(added, axis=0), errors)
        print(f"{name}: storing adds {wall}% of time, {cpu}% of CPU time (target: under 10%)")


def _timed(function):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    function()
    return time.perf_counter() - wall_s, time.process_time() - cpu_s


def memory(folder):
    """On rts24, which has twenty times as many blackouts to keep as rts96."""
    run_study("rts24", 20)  # compiling would raise the first peak
    peaks = {}
    for years in (200, 10_000):
        out = folder / f"{years}.sqlite"
        peaks[years], _ = python_cost(
            "-m", "gridfall", "run", "rts24", "--years", years, "--workers", 1, "--out", out
        )
        size_mb = out.stat().st_size / 1e6
        print(f"rts24, {years:,} years: peak memory {peaks[years]:.0f} MB, file {size_mb:.1f} MB")
    print(f"  ratio {peaks[10_000] / peaks[200]:.2f} (target: at most 1.2)")
    peak_mb, cpu_s = python_cost("-m", "gridfall", "report", out)
    print(f"Their report: {cpu_s:.1f} s of CPU time, {peak_mb:.0f} MB")


if __name__ == "__main__":
    topics = {topic.__name__: topic for topic in (workers, storing, memory)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or topics:
            topics[name](Path(scratch))
