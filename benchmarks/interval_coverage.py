"""How often the 95% intervals cover the true value, on a case whose indices are known exactly.

One bus has five units. The small ones cause many small shortfalls; the large one seldom fails,
but then for days. The simulated years are cut into separate studies of several lengths.
"""

import itertools
import sys

import numpy as np

from gridfall import Case, run_sweep
from gridfall.estimates import Z95
from gridfall.studies.statistics import difference_of, mean_of

YEARS = 30_000
BLACKOUTS = (10, 30, 100, 300)  # expected in one study
PEAK_MW, LOWER_PEAK_MW = 230, 215
# Capacity in MW, hours to failure, hours to repair.
UNITS = np.array([(120, 2000, 30), (60, 400, 6), (40, 150, 3), (30, 100, 2), (20, 100, 2)])
PROFILE = 0.8 + 0.2 * np.sin(np.arange(168) * 2 * np.pi / 24)


def exact(peak_mw):
    """EENS, LOLE and LOLF, summed over all states of the units and all hours."""
    capacity_mw, mttf_h, mttr_h = UNITS.T
    up = np.array(list(itertools.product((0, 1), repeat=len(UNITS))))
    chance = (np.where(up, mttf_h, mttr_h) / (mttf_h + mttr_h)).prod(axis=1)
    lack_mw = peak_mw * PROFILE[:, None] - up @ capacity_mw - 1e-9
    short = lack_mw > 0
    by_demand = np.diff(short.astype(int), axis=0, prepend=0) > 0
    by_failure = (~short[..., None] & (lack_mw[..., None] + capacity_mw > 0)) * up / mttf_h
    hourly = (np.maximum(lack_mw, 0), short, by_demand + by_failure.sum(axis=2))
    return [float((each @ chance).sum()) for each in hourly]


def simulate(years, out):
    units = [
        {"id": f"G{n}", "bus": "A", "pmax_mw": mw, "priority": 1, "mttf_h": up, "mttr_h": down}
        for n, (mw, up, down) in enumerate(UNITS.tolist())
    ]
    settings = {"load_noise": 0, "load_step_min": 60, "line_limits": False}
    yearly = []
    for peak_mw in (PEAK_MW, LOWER_PEAK_MW):
        case = Case.from_tables("bus", [{"id": "A", "load_mw": peak_mw}], [], units, list(PROFILE))
        file = out and f"{out}/coverage-{peak_mw}.sqlite"
        sweep = run_sweep(case, {}, years, out=file, **settings)
        yearly.append(sweep.points[0].yearly[["eens_mwh", "lole_h", "lolf"]].to_numpy(float).T)
    return yearly


def coverage(estimates, truth):
    ours = np.mean([e.ci95[0] <= truth <= e.ci95[1] for e in estimates])
    normal = np.mean([abs(e.mean - truth) <= Z95 * e.stderr for e in estimates])
    return f"{ours:6.1%} ({normal:5.1%})"


def main(out=None):
    truth, (lower_eens_mwh, *_) = exact(PEAK_MW), exact(LOWER_PEAK_MW)
    yearly, lower = simulate(YEARS, out)
    for name, value, values in zip(("EENS", "LOLE", "LOLF"), truth, yearly, strict=True):
        print(f"{name}: exact {value:.4f}, in all {YEARS:,} years {mean_of(values)}")
    worst = np.sort(yearly[0])[-YEARS // 100 :].sum() / yearly[0].sum()
    print(f"The worst 1% of the years hold {worst:.0%} of the unserved energy.\n")
    print("Coverage of Gridfall's interval (and of the normal one)")
    print("blackouts  studies            EENS            LOLE            LOLF  EENS difference")
    for blackouts in BLACKOUTS:
        length = round(blackouts / truth[2])
        parts = [slice(first, first + length) for first in range(0, YEARS - length + 1, length)]
        cells = [
            coverage([mean_of(yearly[i, part], counts=i == 2) for part in parts], truth[i])
            for i in range(3)
        ]
        changes = [difference_of(yearly[0, part], lower[0, part]) for part in parts]
        cells.append(coverage(changes, truth[0] - lower_eens_mwh))
        print(f"{blackouts:9}  {len(parts):7}  {'  '.join(cells)}")


if __name__ == "__main__":
    main(*sys.argv[1:])  # optionally, a folder that keeps the years
