"""Estimates from independent years."""

import math

import numpy as np

from gridfall.estimates import Estimate
from gridfall.networks.arrays import Floats

# With fewer blackouts than this, the largest of them decides the interval.
FEW_BLACKOUTS = 30


def rate_bound(years: int) -> float:
    """The 95% upper bound on the yearly rate of something that these years never showed."""
    return -math.log(0.05) / years


def mean_of(values: Floats, most: float = 1.0) -> Estimate:
    """The mean of a yearly figure that cannot be negative.

    If it was always 0, the interval reaches to the bound on its rate times `most`, the most that
    one occurrence can amount to.
    """
    if not values.any():
        return Estimate(0.0, 0.0, (0.0, rate_bound(len(values)) * most))
    if len(values) == 1:
        return Estimate(float(values[0]), math.nan, (0.0, math.inf))
    return Estimate.normal(values.mean(), values.std(ddof=1) / math.sqrt(len(values)), low=0.0)


def ratio_of(numerators: Floats, denominators: Floats) -> Estimate:
    """The ratio of two means, with the error of its linearisation."""
    if np.count_nonzero(denominators) < 2:
        ratio = numerators.sum() / denominators.sum() if denominators.any() else math.nan
        return Estimate(float(ratio), math.nan, (0.0, math.inf))
    ratio = numerators.sum() / denominators.sum()
    spread = (numerators - ratio * denominators).std(ddof=1) / denominators.mean()
    return Estimate.normal(ratio, spread / math.sqrt(len(numerators)), low=0.0)
