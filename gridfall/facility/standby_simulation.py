"""A sequential simulation of a standby supply, which shares no formula with the exact model."""

import math

import numpy as np
from scipy import special

from gridfall.estimates import Estimate
from gridfall.facility._checks import generator, whole
from gridfall.facility.standby import Mains, Ups
from gridfall.units import HOURS_PER_YEAR

CYCLES_PER_RUN = 20_000
MIN_RUNS = 20


def simulate_standby(
    mains: Mains, ups: Ups, *, outages: int = 5_000_000, seed: int = 1
) -> Estimate:
    """Interruptions per year, counted over about so many `outages` of the mains and the units."""
    whole("outages", outages, 1000, 10**10)
    rng = generator(seed)
    runs = max(MIN_RUNS, outages // CYCLES_PER_RUN)
    cycles_per_h = 1 / (mains.mtbf_h + mains.outage_h) + ups.units / (ups.mtbf_h + ups.repair_h)
    span_h = outages / runs / cycles_per_h
    counts = np.array([_count_interruptions(mains, ups, span_h, rng) for _ in range(runs)])
    total = int(counts.sum())
    if total >= 100:
        # Interruptions can come in clusters, so the spread of the runs gives the error.
        count = Estimate.normal(total, counts.std(ddof=1) * math.sqrt(runs), low=0)
    else:
        low = float(special.gammaincinv(total, 0.025)) if total else 0.0
        high = float(special.gammaincinv(total + 1, 0.975))
        count = Estimate(total, math.sqrt(max(total, 1)), (low, high))
    return count.scaled(HOURS_PER_YEAR / (runs * span_h))


def _count_interruptions(mains: Mains, ups: Ups, span_h: float, rng: np.random.Generator) -> int:
    """Play through one stretch of time, and count how often the consumer loses supply."""
    mains_out = _outages(mains.mtbf_h, mains.outage_h, span_h, rng)
    battery_empty = mains_out[mains_out[:, 1] - mains_out[:, 0] > ups.battery_h]
    battery_empty[:, 0] += ups.battery_h
    units_out = [_outages(ups.mtbf_h, ups.repair_h, span_h, rng) for _ in range(ups.units)]
    ups_out = _at_least(ups.units - ups.needed + 1, units_out)
    bypass_stuck = ups_out[rng.random(len(ups_out)) < ups.bypass_failure]
    both_out = _at_least(2, [ups_out, mains_out])
    starts_h = _at_least(1, [both_out, battery_empty, bypass_stuck])[:, 0]
    return int(np.count_nonzero((starts_h > 0) & (starts_h <= span_h)))


def _outages(up_h: float, down_h: float, span_h: float, rng: np.random.Generator) -> np.ndarray:
    """Rows of start and end, for a part that has been running since long before time 0."""
    # Exponential times look the same backwards, so an outage under way has an exponential age.
    if rng.random() < down_h / (up_h + down_h):
        times_h = [np.array([-rng.exponential(down_h), rng.exponential(down_h)])]
    else:
        times_h = [np.cumsum(rng.exponential([up_h, down_h]))]
    while (now_h := times_h[-1][-1]) < span_h:
        cycles = int((span_h - now_h) / (up_h + down_h)) + 10
        times_h.append(now_h + np.cumsum(rng.exponential(size=(cycles, 2)) * [up_h, down_h]))
    return np.concatenate(times_h).reshape(-1, 2)


def _at_least(count: int, periods: list[np.ndarray]) -> np.ndarray:
    """The periods during which at least `count` of the given ones are under way."""
    times_h = np.concatenate(periods).ravel()
    order = np.argsort(times_h, kind="stable")
    under_way = np.cumsum(1 - 2 * (order & 1))
    changes = np.diff(under_way >= count, prepend=False)
    return times_h[order[changes]].reshape(-1, 2)
