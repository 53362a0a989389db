"""How a schedule loads the lines, and where it cannot keep its limits."""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.planning.hourly.held_back import Bottlenecks
from gridfall.networks.operation.planning.hourly.network import network_of
from gridfall.networks.operation.planning.hourly.problem import Problem
from gridfall.networks.operation.planning.hourly.schedule import Schedule
from gridfall.networks.physics.arrays import Bools, Floats, Ints

_AT_LIMIT_MW = 1e-3


class Audit(NamedTuple):
    """The last three have a row for the grid as planned, one for after an outage, and a
    column for each line."""

    insecure: Ints  # by hour: 1 if some limit is broken
    imbalance_mw: Floats  # by hour: what the islands together are out of balance
    held_back: Bools  # hours x units: more from it would load a line that is at its limit
    hours_at_limit: Ints  # or beyond it
    hours_beyond: Ints
    highest_mw: Floats


def injections_mw(problem: Problem, schedule: Schedule, hour: int) -> Floats:
    links, sent_mw = problem.links, schedule.link_mw[hour]
    forward_mw, back_mw = sent_mw.clip(min=0), (-sent_mw).clip(min=0)
    buses = problem.grid.units["bus"], problem.plant_bus, problem.stores.bus, links.start, links.end
    given_mw = (
        schedule.unit_mw[hour],
        schedule.plant_mw[hour],
        schedule.discharge_mw[hour] - schedule.charge_mw[hour],
        links.efficiency * back_mw - forward_mw,
        links.efficiency * forward_mw - back_mw,
    )
    at_buses = np.concatenate(buses).astype(np.int64)
    by_bus = np.bincount(at_buses, np.concatenate(given_mw), len(problem.grid.buses))
    return np.asarray(by_bus - problem.peaks_mw @ problem.factors[hour])


def audit(problem: Problem, schedule: Schedule) -> Audit:
    """What an island lacks is taken from its load pro rata, as it is in real time."""
    shape = 2, len(problem.grid.lines)
    found = Audit(
        np.zeros(problem.hours, int),
        np.zeros(problem.hours),
        np.zeros(schedule.unit_mw.shape, bool),
        np.zeros(shape, int),
        np.zeros(shape, int),
        np.zeros(shape),
    )
    weights = abs(problem.peaks_mw).sum(axis=1)
    bottlenecks: dict[int, Bottlenecks] = {}
    for hour, topology in enumerate(problem.topology.tolist()):
        network = network_of(problem.grid, problem.topologies[topology], problem.criterion)
        given_mw, island = injections_mw(problem, schedule, hour), network.island
        surplus_mw = np.bincount(island, given_mw)
        given_mw -= weights * (surplus_mw / np.maximum(np.bincount(island, weights), 1e-9))[island]
        flow_mw = worst_mw = network.flows_mw(given_mw)
        if problem.criterion.security == "n-1":
            worst_mw = network.outages.worst(flow_mw)[0]
        sizes_mw = np.abs([flow_mw, worst_mw])
        excess_mw = sizes_mw - [network.limit_mw, network.limit_after_mw]
        excess_mw[1, worst_mw == flow_mw] = -np.inf  # no outage adds to it
        found.hours_at_limit[...] += excess_mw > -_AT_LIMIT_MW
        found.hours_beyond[...] += excess_mw > _AT_LIMIT_MW
        np.maximum(found.highest_mw, sizes_mw, out=found.highest_mw)
        found.insecure[hour] = (excess_mw > _AT_LIMIT_MW).any()
        found.imbalance_mw[hour] = abs(surplus_mw).sum()
        if problem.criterion.security != "none":
            if topology not in bottlenecks:
                bottlenecks[topology] = Bottlenecks(problem, network)
            full = excess_mw[0] > -_AT_LIMIT_MW
            found.held_back[hour] = bottlenecks[topology].units_behind(full, flow_mw)
    return found
