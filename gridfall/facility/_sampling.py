"""The error of a share that was counted in a simulation."""

import math

from scipy import special

from gridfall.estimates import Estimate


def proportion(hits: int, trials: int) -> Estimate:
    """With the Clopper-Pearson interval, which stays honest when there is no hit or no miss."""
    low = special.betaincinv(hits, trials - hits + 1, 0.025) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 0.975) if hits < trials else 1.0
    share = min(max(hits, 1), trials - 1) / trials
    stderr = math.sqrt(share * (1 - share) / trials)
    return Estimate(hits / trials, stderr, (float(low), float(high)))
