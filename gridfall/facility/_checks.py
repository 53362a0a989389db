"""Checks on single numbers, with the messages that the three methods share."""

from numbers import Integral

import numpy as np

from gridfall.errors import InputError

# Wide enough for any real figure, and narrow enough that products of a few stay finite.
SMALLEST, LARGEST = 1e-30, 1e30


def positive(name: str, value: float) -> None:
    if not value > 0:
        raise InputError(f"{name} is {value:g}; it must be a number above 0.")
    between(name, value, SMALLEST, LARGEST)


def not_negative(name: str, value: float) -> None:
    if not value >= 0:
        raise InputError(f"{name} is {value:g}; it must be 0 or more.")
    between(name, value, 0, LARGEST)


def between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} is {value:.12g}; it must be between {low:g} and {high:g}.")


def whole(name: str, value: int, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise InputError(f"{name} is {value}; it must be a whole number from {low} to {high:,}.")


def generator(seed: int) -> np.random.Generator:
    whole("seed", seed, 0, 2**63)
    return np.random.default_rng(seed)
