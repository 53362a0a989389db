"""The arrays of a batch. Each table has a row of lanes for each of its members."""

from typing import NamedTuple

import numpy as np

from gridfall.networks.physics.arrays import Arrays, Floats, Ints
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.lanes import table_of

LIVE, DEAD, UNLOADED = range(3)  # an island has supply and load, no supply, or no load
# The rows of `Batch.common`: when each state begins, how long it lasts, and its hour of the plan.
# Then come its weight in the heat, and a number that is above 0 if it is doubtful.
TIME, LASTING, HOUR, SHARE, WEIGHT, DOUBT = range(6)


class Batch(NamedTuple):
    common: Floats
    factors: Floats
    planned: Floats  # by column of the plan
    # By unit
    floor: Floats
    capacity: Floats
    free: Floats  # 0 while it is held back, and else 1
    scheduled: Floats
    output: Floats
    # By load. Only the rows in `varied` are kept.
    demand: Floats
    served: Floats
    varied: Ints  # the loads that may inject, or that the plan moves; -1 ends the list
    # By store
    energy: Floats
    giving: Floats
    # By bus
    injections: Floats  # of the other loads
    angles: Floats
    # By island
    kind: Ints
    need_of: Floats  # as the function of that name, with the load that is cut off
    offered: Floats  # by all that injects
    taken: Floats  # by the loads that are not `varied`
    # By pool, which is an area or an island
    need: Floats
    room: Floats
    share: Floats


def new_batch(net: Arrays, columns: int) -> Batch:
    units, loads, buses = len(net.units), len(net.loads), len(net.buses)
    rows = {"common": DOUBT + 1, "factors": columns, "planned": len(net.planned)}
    rows |= dict.fromkeys(("floor", "capacity", "free", "scheduled", "output"), units)
    rows |= dict.fromkeys(("demand", "served"), loads)
    rows |= dict.fromkeys(("energy", "giving"), net.status["reserves"].item())
    lists = {"varied": np.zeros(loads + 1, np.int64), "kind": np.zeros(buses, np.int64)}
    parts = (lists[n] if n in lists else table_of(rows.get(n, buses)) for n in Batch._fields)
    return handle_of(Batch._make(parts))
