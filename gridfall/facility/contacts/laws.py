"""The laws that a contact's resistance follows.

Each is given by its cumulative hazard H(r) = -ln P(R > r), which keeps its digits far out in the
tail. Weibull paper shows ln H against ln r, and H(R) is a standard exponential variable.
"""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Protocol

import numpy as np
from scipy import special

from gridfall.errors import InputError
from gridfall.facility._checks import between, positive

SHAPES = (0.05, 100.0)
SIGMAS = (0.005, 10.0)


class Law(Protocol):
    def __hash__(self) -> int: ...

    def hazard(self, resistance_ohm: np.ndarray) -> np.ndarray: ...

    def resistance_ohm(self, hazard: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Weibull:
    """P(R > r) = exp(-(r / scale_ohm) ** shape): a straight line on Weibull paper."""

    shape: float
    scale_ohm: float

    def __post_init__(self) -> None:
        between("The Weibull shape", self.shape, *SHAPES)
        positive("The Weibull scale_ohm", self.scale_ohm)

    def hazard(self, resistance_ohm: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.power(resistance_ohm / self.scale_ohm, self.shape)

    def resistance_ohm(self, hazard: np.ndarray) -> np.ndarray:
        return self.scale_ohm * np.power(hazard, 1 / self.shape)


@dataclass(frozen=True)
class DoubleWeibull:
    """Two straight lines on Weibull paper: the first holds up to where they cross."""

    shape: float
    scale_ohm: float
    upper_shape: float
    upper_scale_ohm: float

    def __post_init__(self) -> None:
        lower, upper = self._lines()
        if lower.shape == upper.shape and lower != upper:
            raise InputError(
                "The two lines of the double Weibull law are parallel and never meet. "
                "Give two different shapes."
            )

    def _lines(self) -> tuple[Weibull, Weibull]:
        return Weibull(self.shape, self.scale_ohm), Weibull(self.upper_shape, self.upper_scale_ohm)

    def hazard(self, resistance_ohm: np.ndarray) -> np.ndarray:
        pick = np.minimum if self.upper_shape < self.shape else np.maximum
        lower, upper = (line.hazard(resistance_ohm) for line in self._lines())
        return pick(lower, upper)

    def resistance_ohm(self, hazard: np.ndarray) -> np.ndarray:
        pick = np.maximum if self.upper_shape < self.shape else np.minimum
        lower, upper = (line.resistance_ohm(hazard) for line in self._lines())
        return pick(lower, upper)


@dataclass(frozen=True)
class LogNormal:
    """ln R is normal, with the standard deviation `sigma`."""

    median_ohm: float
    sigma: float

    def __post_init__(self) -> None:
        positive("The log-normal median_ohm", self.median_ohm)
        between("The log-normal sigma", self.sigma, *SIGMAS)

    def hazard(self, resistance_ohm: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -special.log_ndtr(
                (math.log(self.median_ohm) - np.log(resistance_ohm)) / self.sigma
            )

    def resistance_ohm(self, hazard: np.ndarray) -> np.ndarray:
        return self.median_ohm * np.exp(-self.sigma * special.ndtri_exp(-hazard))


LAWS: dict[str, Any] = {"weibull": Weibull, "double-weibull": DoubleWeibull, "lognormal": LogNormal}


def law_name(law: Any) -> str:
    return next(name for name, kind in LAWS.items() if isinstance(law, kind))


def law_to_json(law: Any) -> dict[str, Any]:
    return {"law": law_name(law), **asdict(law)}


def law_to_text(law: Any) -> str:
    """The law as `parse_law` reads it."""
    return f"{law_name(law)}:{','.join(f'{value:.4g}' for value in asdict(law).values())}"


def parse_law(text: str) -> Law:
    """Read a law such as 'weibull:0.8,0.02'."""
    name, _, numbers = text.partition(":")
    name = name.strip().lower().replace("_", "-").replace("log-normal", "lognormal")
    forms = {
        known: ",".join(field.name.upper() for field in fields(kind))
        for known, kind in LAWS.items()
    }
    if name not in LAWS:
        choices = " or ".join(f"{known}:{form}" for known, form in forms.items())
        raise InputError(f"'{text[:60]}' is not a law. Write {choices}.")
    try:
        values = [float(number) for number in numbers.split(",")]
    except ValueError:
        values = []
    if len(values) != len(fields(LAWS[name])):
        raise InputError(f"The {name} law needs the numbers {forms[name]}, not '{numbers[:60]}'.")
    return LAWS[name](*values)
