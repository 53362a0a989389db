"""Which standing outages share the blame for an overload, a split or a shortfall."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from gridfall.agents import Event, Generator, Line
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.relief import relievers

# An open line is a cause of an overload if closing it would take this share of the rating off.
BLAMED_RELIEF = 0.05


def of_overload(state: GridState, lines: Sequence[Line], loaded: Line) -> list[Event]:
    found = relievers.call(state.net, loaded.index, BLAMED_RELIEF * loaded.rating_mw)
    return [event for index in found.tolist() for event in lines[index].outages.values()]


def of_separation(state: GridState, lines: Sequence[Line], islands: Collection[int]) -> list[Event]:
    """The outages of the lines that would link these islands to others."""
    return [
        event
        for line in _open(state, lines)
        if len(ends := set(line.islands)) == 2 and not ends.isdisjoint(islands)
        for event in line.outages.values()
    ]


def of_shortfall(
    state: GridState, lines: Sequence[Line], generators: Sequence[Generator]
) -> list[Event]:
    """The outages of units in the islands that are short, and of the lines around those."""
    short = set(np.flatnonzero(state.islands["shortfall"][: state.status["islands"]]).tolist())
    return of_separation(state, lines, short) + of_lost_capacity(state, generators, short)


def of_lost_capacity(
    state: GridState, generators: Sequence[Generator], islands: Collection[int]
) -> list[Event]:
    short = state.units["capacity"][: len(generators)] < state.full_capacity_mw
    units = (generators[index] for index in short.nonzero()[0].tolist())
    events: list[Event] = []
    for unit in (unit for unit in units if state.island_of_bus[unit.bus] in islands):
        events += unit.outages.values()
        events += unit.derating.outages.values() if unit.derating else ()
        events += unit.order[1:] if unit.order else ()
    return events


def _open(state: GridState, lines: Sequence[Line]) -> Iterable[Line]:
    return (lines[index] for index in (~state.closed).nonzero()[0].tolist())
