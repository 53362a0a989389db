"""Design variants, ranked by a weighted sum of their normalised results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from gridfall.errors import InputError, unknown
from gridfall.facility._checks import not_negative
from gridfall.facility.supply.results import SupplyResult


def _interruptions_per_year(result: SupplyResult) -> float:
    total = 0.0
    for name, supply in result.consumers.items():
        if supply.interruptions_per_year is None:
            raise InputError(
                f"The criterion 'interruptions' needs a path to '{name}' in {result.scheme.name}, "
                "with failures_per_year and repair_h for each part."
            )
        total += supply.weight * supply.interruptions_per_year
    return total


# For each of these, less is better.
CRITERIA: dict[str, Callable[[SupplyResult], float]] = {
    "unavailability": lambda result: result.weighted_unavailability,
    "worst_consumer": lambda result: max(c.unavailability for c in result.consumers.values()),
    "any_consumer": lambda result: result.all_consumers.unavailability,
    "interruptions": _interruptions_per_year,
    "cost": lambda result: result.scheme.cost,
}


@dataclass(frozen=True)
class Variant:
    name: str
    score: float
    """1 for a variant that is the best by every criterion."""
    values: dict[str, float]
    normalised: dict[str, float]


def compare_variants(
    results: Mapping[str, SupplyResult], criteria: Mapping[str, float] | None = None
) -> list[Variant]:
    """The variants, best first. Each result is normalised as the best value over its own.

    `criteria` are the weights; by default unavailability and cost, if there is any, count alike.
    """
    if len(results) < 2:
        raise InputError("A comparison needs at least two different variants.")
    unpriced = [name for name, result in results.items() if not result.scheme.cost]
    if not criteria:
        criteria = {"unavailability": 1, "cost": len(unpriced) < len(results)}
    for name, weight in criteria.items():
        if name not in CRITERIA:
            raise unknown("criterion", name, CRITERIA, f"There are {', '.join(CRITERIA)}.")
        not_negative(f"The weight of {name}", weight)
    weights = {name: weight / sum(criteria.values()) for name, weight in criteria.items() if weight}
    if not weights:
        raise InputError("All criteria have the weight 0. Give one a weight above 0.")
    if "cost" in weights and unpriced:
        raise InputError(
            f"{unpriced[0]} has no costs. Fill its cost column, or choose criteria without cost."
        )
    values = {name: {c: CRITERIA[c](result) for c in weights} for name, result in results.items()}
    best = {c: min(own[c] for own in values.values()) for c in weights}
    variants = []
    for name, own in values.items():
        normalised = {c: best[c] / value if value else 1.0 for c, value in own.items()}
        score = sum(weights[c] * normalised[c] for c in weights)
        variants.append(Variant(name, score, own, normalised))
    return sorted(variants, key=lambda variant: -variant.score)
