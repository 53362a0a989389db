"""What the benchmarks share: CPU time, the unit of one PYPOWER load flow, and peak memory."""

import subprocess
import sys
import time
import warnings

from pypower.api import ppoption, rundcpf, runpf

# A small process in between, because a child's peak memory starts from that of its parent.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""


def cpu_s(function, *arguments, **options):
    started = time.process_time()
    function(*arguments, **options)
    return time.process_time() - started


def rundcpf_s(ppc, calls=100):
    return _call_s(rundcpf, ppc, calls)


def runpf_s(ppc, calls=20):
    return _call_s(runpf, ppc, calls)


def _call_s(solver, ppc, calls):
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    with warnings.catch_warnings(action="ignore"):
        solver(ppc, options)
        return sum(cpu_s(solver, ppc, options) for _ in range(calls)) / calls


def python_cost(*arguments):
    """The peak memory in MB and the CPU time of a new Python process. Needs Linux or macOS."""
    words = [sys.executable, "-c", _METER, sys.executable, *map(str, arguments)]
    peak, seconds = map(float, subprocess.check_output(words).split())
    return peak / (1e6 if sys.platform == "darwin" else 1e3), seconds


def run_topics(*topics):
    """Run those that the command line names, or all."""
    by_name = {topic.__name__: topic for topic in topics}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"There is no topic {', '.join(unknown)}. Choose from {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
