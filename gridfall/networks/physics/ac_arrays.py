"""The arrays of the AC load flow, in per unit.

A complex number also serves as a pair: (P, Q) for a power, and (angle, relative rise) for a change
of voltage. A 2×2 block of the Jacobian is two of them, its columns.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfall.networks.physics.arrays import Floats as Floats
from gridfall.networks.physics.arrays import Record as Record
from gridfall.networks.physics.arrays import Records as Records
from gridfall.networks.physics.arrays import record
from gridfall.networks.physics.columns import ColumnTable

Pairs = NDArray[np.complex128]

# What the units at a bus do.
FREE, AT_MOST, AT_LEAST, HOLDING, ABSORBING = range(5)
"""No unit holds the voltage; they are at a reactive limit; they hold it. ABSORBING holds it beyond
the lower limit, because the island's voltage would run away upwards if they let go."""

# How a search for a solution ends.
SOLVED, NOSE, LOST = range(3)

NODE = record(
    island=np.uint32,
    live=np.bool_,
    closes=np.bool_,  # eliminated last in its island: its angle is fixed, and the slack is unknown
    tolerance=np.float64,
    power=np.complex128,  # injected, without the reactive power that holds the voltage
    share=np.complex128,  # what is added to that for each p.u. of its island's slack
    taken=np.complex128,  # the power that enters the grid at the present voltages
    own=np.complex128,  # the diagonal of the admittance matrix
    setpoint=np.float64,  # 0 if no unit holds the voltage
    least=np.float64,  # reactive limits
    most=np.float64,
    holders=np.int64,  # how many units share in holding it
    shunt=np.complex128,
    shunt_in=np.bool_,  # no open line takes it out
    prop=np.complex128,  # a made-up injection that a continuation takes away bit by bit
    prop_pu=np.float64,  # the same for the set point
    relief=np.complex128,  # at a nose: how much of the way to a solution 1 p.u. here makes up
    of_island=np.float64,  # room for a number of its island's
    by_current=np.complex128,  # the load of constant current, at 1 p.u.
    by_admittance=np.complex128,
    drawn=np.complex128,  # what these take more than at 1 p.u., less the point's `moved`
    id_shift=np.int64,  # to the row that would be this one if the buses were sorted by id
)
POINT = record(
    voltage=np.complex128,
    size=np.float64,  # its magnitude; 0 at a dead bus
    slack=np.float64,  # of the island with this row's number
    moved=np.float64,  # reactive power that units here give for a remote bus; negative at that bus
    mode=np.int32,
    island=np.int32,  # the one that this bus was in when the point was found
)
# The units at one bus, where they hold the voltage of another. See `remote`.
REMOTE = record(
    source=np.int64,
    held=np.int64,
    units=np.int64,  # how many do so now
    least=np.float64,
    most=np.float64,
    gain=np.float64,  # the share of their reactive power that arrives
    error=np.float64,  # before the last step
    step=np.float64,
)
BLOCK = record(by_angle=np.complex128, by_rise=np.complex128)
ENTRY = record(
    row=np.uint32,  # a bus that is eliminated later than the column
    column=np.uint32,
    first=np.uint32,  # of the entries of this column
    lower=np.uint32,  # its blocks in the `factor`
    upper=np.uint32,
)
TWINS = record(one=np.uint32, other=np.uint32, end=np.uint32)  # two rows; where their blocks end
# Buses that can be eliminated at once, as none changes another's column. Where they begin:
TIER = record(bus=np.uint64, entry=np.uint64)
BRANCH = record(
    start=np.uint32,
    end=np.uint32,
    id_shift=np.int64,  # as for the nodes
    start_end_admittance=np.uint32,  # its rows of `admittances`
    end_start_admittance=np.uint32,
    start_end_block=np.uint32,
    end_start_block=np.uint32,
    closed=np.bool_,
    to_start=np.complex128,  # as `start_end`, but 0 if it is open or both ends are one bus
    to_end=np.complex128,  # the same for the conjugate of `end_start`
    start_end=np.complex128,  # admittances: the current at one end for the voltage at one end
    end_start=np.complex128,
    start_start=np.complex128,
    end_end=np.complex128,
    ratio=np.complex128,
    into_start=np.complex128,  # powers
    into_end=np.complex128,
    current=np.float64,  # at the worse end
    active_mw=np.float64,  # into its start; 0 while it is open, even without a solution
)
SEARCH = record(
    stale=np.bool_,  # the factor belongs to another grid, or to other modes
    inductive=np.bool_,  # no reactance is negative: a stable state has a positive determinant
    drawing=np.bool_,  # some load depends on the voltage, or some unit holds a remote bus
    hasty=np.bool_,  # see `newton.iterate`; off without regulation, as released studies have it
    foreseen=np.bool_,  # the point continues the last solutions, so it shows which limits will bind
    closers=np.int64,  # how many there are
    held=np.int64,
    limited_bus=np.int64,  # the first to meet a limit in the last run of Newton's method, or -1
    limited_mode=np.int64,
    weakest_bus=np.int64,  # where the last continuation ended
)

# For the operator's programme.
LEVER = record(bus=np.int64, power=np.complex128, rise=np.float64)  # what one unit of it does
CONDITION = record(kind=np.int64, index=np.int64, way=np.complex128, excess=np.float64)
LIMIT = record(
    aim_low=np.float64,
    aim_high=np.float64,
    low=np.float64,  # the same, with room for rounding
    high=np.float64,
    shunt_range=np.float64,
    steered=np.bool_,  # its set point is a lever, so its units' reactive limits count
)


class Rows(NamedTuple):
    """Where a sparse matrix has its blocks. Two rows are multiplied at once, or one row's halves.

    So their blocks lie in turns, and the shorter of the two is filled up with zeros.
    """

    twins: Records
    places: NDArray[np.uint32]  # by block: twice its column, which is where that pair begins


class AcArrays(NamedTuple):
    search: Records
    nodes: ColumnTable
    branches: ColumnTable
    admittances: Records  # the blocks of `mutual`, with the other sign
    diagonal: Records  # of the Jacobian, and then the inverse of D
    factor: Records  # the blocks of `lower`, then those of `upper`
    borders: Pairs
    islands: NDArray[np.uint32]  # by bus
    closers: NDArray[np.uint32]  # the buses that close their islands
    held: NDArray[np.uint32]  # those that are not FREE
    point: ColumnTable  # the voltages that are being worked on
    solved: ColumnTable  # the last solution
    remote: Records
    # Room, of which no later search needs anything.
    blocks: Records  # of the Jacobian, two for each entry: below the diagonal, and above it
    values: Pairs  # by bus: the right-hand side, and then the solution
    currents: Pairs
    by_island: Pairs
    passed: ColumnTable  # the last point on the way of a continuation
    # The patterns, which copies share.
    order: NDArray[np.uint32]  # of elimination
    entries: Records
    fills: NDArray[np.uint32]  # the entry that each changes with each earlier one of its column
    tiers: Records  # the last row only ends the one before
    lower: Rows
    upper: Rows
    mutual: Rows  # of the admittance matrix, without its diagonal

    @property
    def changing(self) -> tuple[Any, ...]:
        return self[: self._fields.index("order")]

    @property
    def lasting(self) -> tuple[Any, ...]:
        return self[: self._fields.index("blocks")]

    @property
    def of_solution(self) -> tuple[Any, ...]:
        """The memory that lasts, and that a solution changes even if no branch has changed."""
        nodes = self.nodes.span("island", "drawn" if self.search["drawing"].item() else "of_island")
        flows = self.branches.span("into_start", "active_mw")
        return self.search, nodes, flows, *self.lasting[self._fields.index("diagonal") :]
