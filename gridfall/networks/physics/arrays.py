"""The layout of the arrays that agents and compiled code share. Powers are in MW."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]
Record = Any  # one row of these: compiled code reads its fields as attributes

# Powers that differ by less than this count as equal, so that rounding raises no event.
TOLERANCE_MW = 1e-7

# Numba compiles a function anew for each literal that it is given, unless that is cast.
plain_int: Callable[[Any], int] = cast(Any, np.int64)


def record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


def with_row(table: Records, **fields: float) -> Records:
    row = np.zeros(1, table.dtype)
    for name, value in fields.items():
        row[name] = value
    return np.concatenate([table, row], dtype=table.dtype)


BUS = record(
    zone=np.uint32,
    island=np.uint32,
    area=np.uint32,  # the part of one zone that lies in one island
    first=np.uint32,  # this bus's column of the factor is entries[first:last]
    last=np.uint32,
    pivot=np.float64,  # reciprocal; 0 at the bus that fixes its island's angles
    shifted=np.float64,  # the injection that stands for the phase shifters at this bus
)
ENTRY = record(bus=np.uint32, column=np.uint32, value=np.float64)
LINE = record(
    start=np.uint32,
    end=np.uint32,
    entry=np.int32,  # where it stands in the factor; -1 if both ends are one bus
    closed=np.bool_,
    susceptance=np.float64,  # MW per radian
    shift=np.float64,
    rating=np.float64,  # infinite where unlimited
    watch=np.float64,  # its relay is woken while |flow| is above this
    flow=np.float64,
    across=np.float64,  # the angle across it, as the flow that it would drive
    plain_flow=np.float64,  # without the operator's measures, or the stores' charging
)
UNIT = record(
    bus=np.uint32,
    capacity=np.float64,  # the most that the dispatch may take from it now
    floor=np.float64,  # and the least, unless its island cannot take so much
    withheld=np.float64,  # what is available besides, while an action holds it at a set point
    setpoint=np.float64,  # under an hourly plan, that of the moment
    offset=np.float64,  # ordered by the operator
    scheduled=np.float64,
    output=np.float64,
)
# What a unit has besides, under an hourly plan.
DUTY = record(
    size=np.float64,
    available=np.float64,  # whether it runs or not
    pmin=np.float64,  # 0 if it always counts as running
    most=np.float64,  # what a store's energy allows
    by_zone=np.float64,  # its output before it helps its island
    held=np.bool_,  # an action keeps it at what is available
    held_back=np.bool_,  # in this hour it lies behind a full line, and is the last to give more
    called=np.int8,  # outside the plan: one of the states below
)
NOT_CALLED, STARTING, STARTED, MAY_STOP = range(4)
LOAD = record(
    bus=np.uint32,
    column=np.uint32,  # of the demand factors
    customer=np.bool_,  # a shunt is none: what it does not get is no lost load
    curtailable=np.bool_,  # no customer, but the operator may cut it
    exchange=np.bool_,  # no customer, but another grid: it is cut first, and counted apart
    loop=np.bool_,  # stands for a loop flow: such rows add up to 0, and the dispatch leaves them be
    restoration=np.uint32,  # the number of the agent that will pick it up; 0 if none is cut off
    tie_shift=np.int32,  # from its row to its place among loads that are equally cheap to shed
    peak=np.float64,  # negative for an injection
    shed_cost=np.float64,  # in the operator's programme, per MW
    nominal=np.float64,  # the peak that an hourly plan has counted on
    plan_column=np.uint32,  # of what the plan curtails of a plant, or has a store take; else 0
    most=np.float64,  # what that store has room for
    extra=np.float64,  # on top of what the demand factors give
    cut_share=np.float64,  # disconnected, and waiting for restoration
    held=np.bool_,  # an action sheds `held_mw` of it, or lets an injection give only so much
    held_cause=np.uint16,  # among the state's loss causes
    held_by=np.uint32,  # the id of that action's event
    held_mw=np.float64,
    ordered=np.float64,  # to be shed, or curtailed, on the operator's order
    demand=np.float64,
    withheld=np.float64,  # the part of it that such an action keeps off
    connected=np.float64,  # the rest, less what is cut off
    scheduled=np.float64,  # that less its share of a shortfall
    served=np.float64,  # that less what the operator sheds
)
ISLAND = record(
    capacity=np.float64,
    consumption=np.float64,  # without exchanges
    exchange=np.float64,
    losses=np.float64,  # set by a load flow that has any, before the dispatch
    injection=np.float64,
    setpoints=np.float64,
    exchange_cut=np.float64,
    shortfall=np.float64,  # what is lacking even with all exchange cut
    surplus=np.float64,
    adjustable=np.float64,
    uncovered=np.float64,  # under an hourly plan: what the zones leave to it, without the losses
    reserve_lack=np.float64,  # under an hourly plan: what must be started; negative if to spare
)
LINK = record(
    sender=np.int64,  # a DC line's two rows among the loads
    receiver=np.int64,
    efficiency=np.float64,
    rating=np.float64,  # up to which it helps an island that is short; 0 while it is out
)
POOL = record(need=np.float64, room=np.float64, share=np.float64)
STATUS = record(
    merit=np.bool_,
    clock=np.int64,  # the column of the factors that holds the hour of the plan; 0 without a plan
    reserve_mw=np.float64,  # that the running units are to hold; negative if none is committed
    measures=np.bool_,
    units_sufficed=np.bool_,  # in the last dispatch, which followed an hourly plan
    securing=np.bool_,  # the measures serve a criterion, and stand even if no alarm would
    least_curtailment=np.bool_,  # measures may also move a shortfall from one load to another
    simplex_rows=np.int64,  # the parameter
    reserves=np.int64,  # the last units: a rank of their own, and a last resort
    islands=np.int64,
    areas=np.int64,
    topology=np.int64,  # counts the switchings
    updated_for=np.int64,  # the line whose switching was the last, if the factor was only updated
    factor_updated=np.bool_,  # the factor holds the rounding of such updates
    solutions=np.int64,  # counts the DC load flows, which shows how much was skipped
    # What has changed since the look-ahead last took note. `topology` tells it of the lines.
    stale_units=np.bool_,  # a capacity
    stale_loads=np.bool_,  # a load, a floor, a store, or the level that a relay watches
    dead_loads=np.int64,  # a hash of the loads that are short, if all are in dead islands; else -1
    booked_dead_loads=np.int64,  # that of the loss which the ledger can book unsolved
    woken=np.int64,
    alarm_level=np.float64,
    solved_at_h=np.float64,
    heated_at_h=np.float64,
)


def connected_of(loads: Records) -> Floats:
    """As the field `connected`, with what has been cut off since the last load flow."""
    return np.asarray((loads["demand"] - loads["withheld"]) * (1 - loads["cut_share"]))


class Arrays(NamedTuple):
    """The grid as compiled code sees it. Mechanisms bring arrays of their own."""

    status: Records
    buses: Records
    lines: Records
    units: Records
    loads: Records
    links: Records
    islands: Records
    pools: Records
    entries: Records
    backward: NDArray[np.uint32]  # the entries, with the last column first
    angles: Floats
    woken: Ints  # the lines above their watched level
    elimination_order: NDArray[np.uint32]
    zone_order: NDArray[np.uint32]  # the buses, zone by zone
    merit_order: NDArray[np.uint32]  # the units, by priority
    ranks: NDArray[np.uint32]  # where each priority starts in merit_order, and the last ends
    # These have rows only under an hourly plan. See `following`.
    plan: Floats
    held_back: Bools  # hours x units
    planned: Floats  # its row for the moment
    duties: Records  # by unit
    movable: Ints  # room for a list of units
