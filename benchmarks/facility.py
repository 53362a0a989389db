"""Speed of the exact supply figure and of rare contact failures, against the plain methods.

Run: python benchmarks/facility.py
"""

import itertools
import time

import numpy as np
from scipy import stats

from gridfall.facility import Circuit, Part, Scheme, Weibull, analyse_contacts, analyse_supply
from gridfall.facility.contacts.analysis import simulate_ohm


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def mesh(size, node_availability):
    cells = list(itertools.product(range(size), repeat=2))
    steps = [((i, j), n) for i, j in cells for n in ((i + 1, j), (i, j + 1)) if max(n) < size]
    parts = [Part(f"{a}-{b}", (str(a), str(b)), 0.9) for a, b in steps]
    return Scheme((*parts, *(Part(str(cell), (), node_availability) for cell in cells)))


def supply():
    print("Supply: the whole analysis, and its cost over that of a 5 × 5 mesh")
    _, base_s = timed(analyse_supply, mesh(5, 1), ["(0, 0)"], ["(4, 4)"])
    for label, nodes, sources, consumers in [
        ("corner to corner", 1, ["(0, 0)"], ["(9, 9)"]),
        ("nodes fail too", 0.99, ["(0, 0)"], ["(9, 9)"]),
        ("2 sources, 3 consumers", 1, ["(0, 0)", "(0, 9)"], ["(9, 9)", "(9, 0)", "(5, 5)"]),
    ]:
        result, seconds = timed(analyse_supply, mesh(10, nodes), sources, consumers)
        simulated = any("Monte Carlo" in warning for warning in result.warnings)
        print(
            f"  10 × 10, {label:23} {result.consumers['(9, 9)']}  {seconds:5.1f} s  "
            f"× {seconds / base_s:.0f}{'  (partly simulated)' * simulated}"
        )


def contacts():
    print("Contacts: the estimate, and its speed over plain sampling to the same error")
    ends = [("in", "x"), ("in", "y"), ("x", "y"), ("x", "out"), ("y", "out")]
    for label, circuit, limit_ohm in [
        ("10 in series, shape 0.5", Circuit.series(Weibull(0.5, 1), 10), 915),
        ("10 in series, shape 1", Circuit.series(Weibull(1, 1), 10), stats.gamma.isf(1e-12, 10)),
        ("10 in series, shape 2", Circuit.series(Weibull(2, 1), 10), 20.7),
        ("bridge, shape 0.5", Circuit(tuple((*e, Weibull(0.5, 1)) for e in ends)), 115),
        ("bridge, shape 2", Circuit(tuple((*e, Weibull(2, 1)) for e in ends)), 3.0),
    ]:
        result, seconds = timed(analyse_contacts, circuit, limit_ohm)
        _, plain_s = timed(simulate_ohm, circuit, 100_000, np.random.default_rng(0))
        failure = result.failure_probability
        gain = plain_s / 100_000 * failure.mean / failure.stderr**2 / seconds
        print(f"  {label:24} {failure}  {seconds:4.1f} s  × {gain:.0e}")


if __name__ == "__main__":
    supply()
    contacts()
