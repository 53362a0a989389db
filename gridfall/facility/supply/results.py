"""What the analysis of a supply scheme finds."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from gridfall.estimates import Estimate
from gridfall.facility.supply.scheme import Scheme
from gridfall.units import HOURS_PER_YEAR


@dataclass(frozen=True)
class Supply:
    """The probability of supply: exact, unless the scheme was too large, and simulated."""

    exact_unavailability: float | None
    monte_carlo: Estimate

    @property
    def exact(self) -> float | None:
        return None if self.exact_unavailability is None else 1 - self.exact_unavailability

    @property
    def unavailability(self) -> float:
        exact = self.exact_unavailability
        return 1 - self.monte_carlo.mean if exact is None else exact

    @property
    def probability(self) -> float:
        """The best figure that there is."""
        return 1 - self.unavailability

    def to_json(self) -> dict[str, Any]:
        return {
            "probability": self.probability,
            "unavailability": self.unavailability,
            "exact": self.exact,
            "monte_carlo": self.monte_carlo.to_json(),
        }

    def __str__(self) -> str:
        if self.exact is None:
            return f"{self.monte_carlo} (simulated)"
        return probability_text(self.exact)


def probability_text(probability: float) -> str:
    """Seven decimals, and more where the nines would hide the rest."""
    nines = -math.floor(math.log10(1 - probability)) if probability < 1 else 0
    return f"{probability:.{min(max(7, nines + 2), 16)}f}".rstrip("0").rstrip(".")


@dataclass(frozen=True)
class ConsumerSupply(Supply):
    """One consumer's supply from all sources."""

    weight: float
    minimal_paths: list[list[str]]
    minimal_cuts: list[list[str]]
    paths_complete: bool
    cuts_complete: bool
    path_bound: float
    """1 − Π(1 − P(path)): an upper bound, but only if `paths_complete`."""
    interruptions_per_year: float | None

    @property
    def interruption_h(self) -> float | None:
        """The mean length of an interruption."""
        if not self.interruptions_per_year:
            return None
        return self.unavailability * HOURS_PER_YEAR / self.interruptions_per_year

    def success_function(self, most_terms: int | None = None) -> str:
        """The Boolean function of success, as the union of the minimal paths."""
        paths = self.minimal_paths[:most_terms]
        terms = [f"({' & '.join(path)})" if path else "true" for path in paths]
        if len(paths) < len(self.minimal_paths) or not self.paths_complete:
            terms.append("...")
        return " | ".join(terms) or "false"

    def to_json(self) -> dict[str, Any]:
        return {
            **{key: value for key, value in vars(self).items() if key != "exact_unavailability"},
            **super().to_json(),
            "interruption_h": self.interruption_h,
            "success_function": self.success_function(),
        }


@dataclass(frozen=True)
class Importance:
    """What a part, a source or a consumer means to the weighted total."""

    id: str
    kind: str
    """element, node, source or consumer."""
    birnbaum: float
    """The total with it working, less the total with it failed."""
    fussell_vesely: float
    """The share of the weighted unavailability that would go if it never failed."""


@dataclass(frozen=True)
class SupplyResult:
    scheme: Scheme
    consumers: dict[str, ConsumerSupply]
    matrix: dict[str, dict[str, Supply]]
    """By source and then consumer, with the other sources switched off."""
    sources: dict[str, Supply]
    """That one source alone supplies every consumer at once."""
    all_consumers: Supply
    """That all sources together supply every consumer at once."""
    bottlenecks: list[Importance]
    """Elements and nodes, by falling Fussell-Vesely importance."""
    source_ranking: list[Importance]
    consumer_ranking: list[Importance]
    warnings: tuple[str, ...]

    @property
    def weighted_unavailability(self) -> float:
        return sum(c.weight * c.unavailability for c in self.consumers.values())

    @property
    def weighted_total(self) -> float:
        return max(1 - self.weighted_unavailability, 0.0)

    def to_json(self) -> dict[str, Any]:
        rankings = ("bottlenecks", "source_ranking", "consumer_ranking")
        return {
            "consumers": {name: supply.to_json() for name, supply in self.consumers.items()},
            "matrix": {
                source: {name: supply.to_json() for name, supply in row.items()}
                for source, row in self.matrix.items()
            },
            "sources": {name: supply.to_json() for name, supply in self.sources.items()},
            "all_consumers": self.all_consumers.to_json(),
            "weighted_total": self.weighted_total,
            "cost": self.scheme.cost,
            **{name: [asdict(row) for row in getattr(self, name)] for name in rankings},
            "warnings": list(self.warnings),
        }
