"""Simulate many samples of one event, at one setting or at several."""

import os
from collections.abc import Mapping
from typing import Any

from gridfall.errors import InputError, whole_number
from gridfall.model.parameters import Parameters, flatten
from gridfall.studies.results.event import EventStudy
from gridfall.studies.results.opening import load_sweep
from gridfall.studies.results.plan import Variation, combinations
from gridfall.studies.years.run import run_sweep

DEFAULT_SAMPLES, DEFAULT_DAYS = 100, 90.0


def run_event(
    case: Any,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 1,
    *,
    vary: Variation | None = None,
    **options: Any,
) -> EventStudy:
    """Take a case through its `weather` or `storm_track`, until all is repaired and served.

    Further keywords are parameters, or `run_sweep`'s `out`, `workers`, `scheduler`, `model` and
    `progress`. Every point of `vary` meets the same weak towers.
    """
    if options.get("rare"):
        raise InputError("An event is not rare: every sample has its weather. Leave out rare.")
    samples = whole_number("samples", samples, least=1)
    return EventStudy(run_sweep(case, vary or {}, samples, seed, **event_settings(options, vary)))


def event_settings(given: Mapping[str, Any], vary: Variation | None = None) -> dict[str, Any]:
    """Lines do not fail at random unless the user says so: that would hide when all is back."""
    settings = {"event_days": DEFAULT_DAYS, "line_failures": False, **flatten(given)}
    for point in combinations(vary or {}):
        if not Parameters.parse({"event_days": (settings | point)["event_days"]}).event_days:
            raise InputError(
                "An event needs more than 0 days in which to repair. Give some, as in 30."
            )
    return settings


def load_event(path: str | os.PathLike[str]) -> EventStudy:
    """An event that was stored with `out`."""
    return EventStudy(load_sweep(path))
