"""Simulate a stored year again, and check that it comes out as it was stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from gridfall.agents.events import Event
from gridfall.errors import GridfallError
from gridfall.model.grid_model import GridModel
from gridfall.model.results import Blackout
from gridfall.studies.results.study import Study

# Processors and library versions may differ in the last digits.
TOLERANCE = 1e-6
# MW or MWh. Two AC solutions that both meet the solver's tolerance can differ by 1e-6 MW a bus.
_TRACE = 1e-4


class ReplayMismatch(GridfallError):
    """A year no longer comes out as it was stored."""


@dataclass(frozen=True)
class Replay:
    blackout: Blackout
    events: tuple[Event, ...]  # its chain, and all else that happened while it lasted


def model_of_year(study: Study, year: int, model: type[GridModel] = GridModel) -> GridModel:
    """The model at the start of one of a study's years."""
    study.check_model(model)
    return model(study.case, run_seed=study.seed, year=year, **study._point.model_settings(model))


def replay_blackout(study: Study, number: int = 1, model: type[GridModel] = GridModel) -> Replay:
    """Simulate the year of a blackout again. Number 1 is the worst."""
    stored = study.blackout(number)
    grid = model_of_year(study, stored.year, model)
    grid.run_model()
    blackout = find_again(stored, grid.result().blackouts)
    chain = {event.id for event in blackout.chain}
    start_h, end_h = blackout.start_h, blackout.start_h + blackout.duration_h + 1e-9
    events = (e for e in grid.events if e.id in chain or start_h <= e.time_h <= end_h)
    return Replay(blackout, tuple(events))


def find_again(stored: Blackout, replayed: Sequence[Blackout]) -> Blackout:
    """The one of a replayed year's blackouts that equals the stored one, or `ReplayMismatch`."""
    found = next((each for each in replayed if _same_time(each.start_h, stored.start_h)), None)
    if found and same_blackout(stored, found):
        return found
    if found is None:
        now = "no blackout starts then"
    elif same_size(found.size_mwh, stored.size_mwh):
        now = "it takes another course"
    else:
        now = f"it has {found.size_mwh:,.7g} MWh"
    raise ReplayMismatch(
        f"The replay does not match the stored study. That has a blackout of "
        f"{stored.size_mwh:,.7g} MWh at hour {stored.start_h:,.2f} of year {stored.year}, but now "
        f"{now}. The model has changed since: use the versions that the study's report lists."
    )


def same_blackout(one: Blackout, other: Blackout) -> bool:
    """The wording of events and their places in the log may change between versions."""
    origins = _origin(one), _origin(other)
    return (
        _same_time(one.start_h, other.start_h)
        and _same_time(one.duration_h, other.duration_h)
        and same_size(one.size_mwh, other.size_mwh)
        and same_size(one.peak_mw, other.peak_mw)
        and len(origins[0]) == len(origins[1])
        and all(
            (a.kind, a.component) == (b.kind, b.component) and _same_time(a.time_h, b.time_h)
            for a, b in zip(*origins, strict=True)
        )
    )


def _origin(blackout: Blackout) -> list[Event]:
    """Its chain before the first loss. Which later growth of the loss is an event may change."""
    return list(takewhile(lambda event: not event.kind.startswith("loss_"), blackout.chain))


def _same_time(one_h: float, other_h: float) -> bool:
    return math.isclose(one_h, other_h, rel_tol=TOLERANCE / 100, abs_tol=TOLERANCE)


def same_size(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=TOLERANCE, abs_tol=_TRACE)
