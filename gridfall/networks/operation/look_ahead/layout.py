"""The arrays of the look-ahead.

A transfer is a set of injections, balanced against a fixed spread of the generation. It is kept as
the angles that it drives. There is one for each column of the demand factors, one for all zones
together, one for that spread, and those of the units. By merit, these are one for each rank of each
zone, balanced against the zone's own load. By set points they are two for each island: the
capacities and the set points of the units that are not at their limit. Units at their limit count
as constant.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.arrays import Arrays, Floats, Ints, Records, record
from gridfall.networks.physics.grid import Grid

# Far above the rounding by which the look-ahead's flows and a solution can differ.
MARGIN_MW, MARGIN = 1e-3, 1e-5
MOST_STEPS = 256  # that are weighed at once
# With more transfers than this for each bus of the whole grid, solving costs less than they do.
_MOST_TRANSFERS = 200
_MOST_ISLANDS = 6
# Islands that need no transfers: IDLE ones lack load or supply, and those ASIDE are too small to
# overload a line.
IDLE, ASIDE = -1, -2

HEAD = record(
    zones=np.int64,  # also the transfer of the constant column
    all_zones=np.int64,  # then come the spread, and the units
    topology=np.int64,  # that the transfers are for; 0 if they are for none
    updates=np.int64,  # since the transfers were filled
    dead_loads=np.int64,  # as the state's own, for the islands that are IDLE
    islands=np.int64,  # those with transfers
    most_factor=np.float64,  # of demand, at which the islands that are set aside stay quiet
    terms=np.int64,
    level=np.float64,  # a unit is at its limit if its capacity is below this × its set point
    wanted_level=np.float64,
    misses=np.int64,  # runs that could not begin because the level did not fit
    boxed=np.bool_,  # `box` and the bounds are up to date
    near=np.int64,  # how many lines have a bound above their limit
    shared=np.bool_,  # in the steps last weighed by merit, some zone did not cover its own need
)
SUPPLY = record(
    capacity=np.float64,
    setpoints=np.float64,
    at_limit=np.float64,  # MW
    free_setpoints=np.float64,
    lowest_level=np.float64,  # between these, the same units are at their limits
    highest_level=np.float64,
)
TERM = record(pool=np.uint32, column=np.uint32, mw=np.float64)  # of an island's or a zone's need
RANK = record(zone=np.uint32, rank=np.uint32, mw=np.float64, per_mw=np.float64, below=np.float64)
RATED = record(
    start=np.uint32,  # among the kept buses
    end=np.uint32,
    susceptance=np.float64,  # 0 while it is open
    shift=np.float64,
    limit=np.float64,
    bound=np.float64,  # no flow within the box is above this
)


class Layout(NamedTuple):
    head: Records
    angles: Floats  # transfers x the buses in `kept`
    filling: Floats  # buses x transfers, in which they are solved all at once
    corners: Floats  # the demand factors at which a run of steps needs the least, and the most
    kept: NDArray[np.uint32]  # what the reduction to the study area leaves, as it is eliminated
    kept_row: Ints  # by bus; negative if it is not kept
    work: Floats  # by bus
    change: Floats  # the angles of the last change, as a transfer
    moved: Floats  # by transfer: how much of that change it got
    capacity: Floats  # by unit, as in the transfers
    peak: Floats  # by load, as in the transfers
    place: Ints  # by island: its row in `supplies`, or IDLE or ASIDE
    supplies: Records
    terms: Records
    ranks: Records
    rank_of_unit: Ints
    per_zone_mw: Floats  # 1 / a zone's peak load, where its ranks are balanced against that
    zone_mw: Floats  # rows by zone or island: the capacity of its ranks, its need, what it gives
    weights: Floats  # steps x transfers
    box: Floats  # the weights that the bounds hold for: least, greatest, centre and half the range
    rated: Records
    rated_row: Ints  # by line; -1 if it has no rating
    near_flows: Floats  # lines x transfers, for those whose bound is above their limit
    near_limits: Floats


def lay_out(grid: Grid, net: Arrays, columns: int) -> Layout:
    """With no transfers where there would be too many."""
    status, zones, buses = net.status[0], len(grid.zones), len(net.buses)
    ranks, rank_of_unit = _ranks(grid, net) if status["merit"] else (np.zeros(0, RANK), [])
    islands = 1 if status["merit"] else min(status["islands"] + 1, _MOST_ISLANDS)
    transfers = columns + 2 + (len(ranks) if status["merit"] else 2 * islands)
    kept = grid.elimination_order[grid.reduced_buses :].copy()
    if transfers * len(kept) > _MOST_TRANSFERS * buses or transfers > 5 * _MOST_TRANSFERS:
        transfers = 0

    kept_row = np.argsort(grid.elimination_order) - grid.reduced_buses
    head = np.zeros(1, HEAD)
    head["zones"], head["all_zones"], head["level"] = zones, columns, 1e-9
    lines = np.flatnonzero(np.isfinite(net.lines["rating"]))
    rated, rated_row = np.zeros(len(lines), RATED), np.full(len(net.lines), -1)
    rated["start"], rated["end"] = (kept_row[net.lines[end][lines]] for end in ("start", "end"))
    rated["shift"] = net.lines["shift"][lines]
    rated_row[lines] = np.arange(len(lines))
    most_near = min(len(lines), 64 + 10 * (buses + len(net.lines)) // max(transfers, 1))
    return Layout(
        head,
        angles=np.zeros((transfers, len(kept))),
        filling=np.zeros((buses, transfers)),
        corners=np.zeros((2, columns)),
        kept=kept,
        kept_row=kept_row,
        work=np.zeros(buses),
        change=np.zeros(len(kept)),
        moved=np.zeros(transfers),
        capacity=np.zeros(len(grid.units)),
        peak=np.zeros(len(net.loads)),
        place=np.zeros(buses, np.int64),
        supplies=np.zeros(islands, SUPPLY),
        terms=np.zeros(len(net.loads), TERM),
        ranks=ranks,
        rank_of_unit=np.array(rank_of_unit, np.int64),
        per_zone_mw=np.zeros(zones),
        zone_mw=np.zeros((3, max(zones, islands))),
        weights=np.zeros((MOST_STEPS, transfers)),
        box=np.zeros((4, transfers)),
        rated=rated,
        rated_row=rated_row,
        near_flows=np.zeros((most_near, transfers)),
        near_limits=np.zeros(most_near),
    )


def _ranks(grid: Grid, net: Arrays) -> tuple[Records, Ints]:
    """Each zone's part of each rank that has units there, rank by rank."""
    zones, rank = len(grid.zones), np.empty(len(grid.units), np.int64)
    rank[grid.merit_order] = np.repeat(np.arange(len(grid.ranks) - 1), np.diff(grid.ranks))
    keys = rank * zones + net.buses["zone"][grid.units["bus"]]
    keys, rank_of_unit = np.unique(keys, return_inverse=True)
    ranks = np.zeros(len(keys), RANK)
    ranks["rank"], ranks["zone"] = np.divmod(keys, zones)
    return ranks, rank_of_unit
