"""Rare failures of circuits with bridges, by importance sampling.

The contacts' cumulative hazards are independent exponential variables. Their sum follows a gamma
law, independent of their shares in it, and the resistance grows with the sum. So only the shares
are sampled: for each draw, the probability that the sum is large enough is known exactly.
Shares come from a mixture of Dirichlet laws that learns where failures lie. It starts with
members for every minimal cut (heavy tails: few contacts are to blame) and for even shares (light
tails: all are).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gridfall.estimates import Estimate
from gridfall.facility._graphs import PartGraph
from gridfall.facility.contacts.circuit import ENDS, Branch, network_ohm
from gridfall.facility.contacts.convolution import MAX_HAZARD

BATCH = 8_000
LEARNING_ROUNDS = 6
MIN_BATCHES, MAX_BATCHES = 4, 40
TARGET_ERROR = 0.007
MAX_CUTS = 300


@dataclass(frozen=True)
class _Mixture:
    concentration: np.ndarray
    """A row of Dirichlet parameters for each member."""
    weight: np.ndarray

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        members = rng.choice(len(self.weight), BATCH, p=self.weight)
        gammas = np.maximum(rng.standard_gamma(self.concentration[members]), 1e-300)
        return gammas / gammas.sum(axis=1, keepdims=True)

    def densities(self, shares: np.ndarray) -> np.ndarray:
        """Each member's weighted density at each draw, relative to the true, uniform one."""
        alpha = self.concentration
        scale = special.gammaln(alpha.sum(axis=1)) - special.gammaln(alpha).sum(axis=1)
        scale += np.log(self.weight) - special.gammaln(alpha.shape[1])
        return np.exp(np.log(shares) @ (alpha - 1).T + scale)

    def blended(self, other: "_Mixture", share: float) -> "_Mixture":
        weight = np.append(self.weight * (1 - share), other.weight * share)
        return _Mixture(np.vstack([self.concentration, other.concentration]), weight / weight.sum())


def sample_failure(
    branches: list[Branch], coarser: list[Branch], limit_ohm: float, rng: np.random.Generator
) -> Estimate:
    """P(R > limit). The draws that taught the mixture are not used, so there is no bias.

    `coarser` is the same circuit with its convolutions on a coarser grid, to show their error.
    """
    start = mixture = _first_mixture(branches)
    for _ in range(LEARNING_ROUNDS):
        shares = mixture.draw(rng)
        failure = failure_given(shares, branches, limit_ohm)
        if failure.any():
            # The first members stay, so that no way to fail is ever forgotten.
            mixture = _learn(mixture, shares, failure / failure.max()).blended(start, 0.15)
    values = np.empty(0)
    for batch in range(1, MAX_BATCHES + 1):
        shares = mixture.draw(rng)
        failure = failure_given(shares, branches, limit_ohm)
        density = mixture.densities(shares).sum(axis=1)
        values = np.append(values, failure / density)
        mean = values.mean()
        error = (values / mean).std() / math.sqrt(len(values)) if mean else 0.0
        if batch >= MIN_BATCHES and error < TARGET_ERROR:
            break
    grid_error = np.mean((failure_given(shares, coarser, limit_ohm) - failure) / density)
    return Estimate.normal(min(mean, 1), math.hypot(mean * error, grid_error), 0, 1)


def failure_given(shares: np.ndarray, branches: list[Branch], limit_ohm: float) -> np.ndarray:
    """For each row of shares, the probability of a sum of hazards at which the circuit fails."""

    def excess(log_sum: np.ndarray) -> np.ndarray:
        return np.log(network_ohm(branches, shares.T * np.exp(log_sum)) / limit_ohm)

    low, high = (np.full(len(shares), math.log(total)) for total in (1e-3, 2 * MAX_HAZARD))
    below, above = excess(low), excess(high)
    for _ in range(12):
        middle = (low + high) / 2
        at_middle = excess(middle)
        fails = at_middle > 0
        high, above = np.where(fails, middle, high), np.where(fails, at_middle, above)
        low, below = np.where(fails, low, middle), np.where(fails, below, at_middle)
    # Over so short a stretch the line on Weibull paper is straight.
    crossing = np.clip(-below / np.maximum(above - below, 1e-12), 0, 1)
    return special.gammaincc(len(branches), np.exp(low + crossing * (high - low)))


def _first_mixture(branches: list[Branch]) -> _Mixture:
    size = len(branches)
    graph = PartGraph(
        [(str(i), a, b) for i, (a, b, _) in enumerate(branches)], (), ENDS[:1], ENDS[1]
    )
    rows = [np.full(size, even) for even in (1.0, 3.0, 10.0)]
    for cut in graph.minimal_cuts(MAX_CUTS)[0]:
        blamed = np.isin(range(size), [int(part) for part in cut])
        rows += [np.where(blamed, 1 + hazard / len(cut), 1.0) for hazard in (10, 30)]
    weight = np.append(np.full(3, 0.1), np.full(len(rows) - 3, 0.7 / (len(rows) - 3)))
    return _Mixture(np.array(rows), weight)


def _learn(mixture: _Mixture, shares: np.ndarray, failure: np.ndarray) -> _Mixture:
    """One step of expectation-maximisation towards the draws that fail most."""
    densities = mixture.densities(shares)
    density = densities.sum(axis=1)
    importance = failure / density
    # While a few draws outweigh all others, soften the weights, or the members collapse on them.
    importance /= importance.max()
    for _ in range(30):
        if importance.sum() ** 2 >= 200 * (importance**2).sum():
            break
        importance **= 0.8
    credit = densities * (importance / density / importance.sum())[:, None]
    weight = credit.sum(axis=0)
    useful = np.argsort(-weight)[:60]
    useful = useful[weight[useful] > 1e-4]
    credit = credit[:, useful] / weight[useful]
    mean = credit.T @ shares
    spread = (credit.T @ shares**2 - mean**2).sum(axis=1)
    precision = (mean * (1 - mean)).sum(axis=1) / np.maximum(spread, 1e-9) - 1
    fitted = np.clip(mean * precision[:, None], 0.9, 500)
    draws = 1 / (credit**2).sum(axis=0)
    trust = (draws / (draws + 30))[:, None]
    concentration = fitted**trust * mixture.concentration[useful] ** (1 - trust)
    return _Mixture(concentration, weight[useful] / weight[useful].sum())
