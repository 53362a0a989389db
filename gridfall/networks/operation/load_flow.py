"""What the model asks of a load flow, DC or AC."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from gridfall.networks.operation.system import System
from gridfall.networks.physics.arrays import Arrays, Floats, Records
from gridfall.networks.physics.grid import Grid

# The signals of `solve`, as bits.
WATCHED = 1  # a line is above the level that its relay watches
SHORT = 2  # load is not served
NEEDLESS = 4  # measures stand although the plain schedule would raise no alarm
STORE_USED = 8
ROOM = 16  # load waits for restoration in an island that could serve more
RESERVE = 32  # under an hourly plan, a unit could be started or stopped
VOLTAGE_WATCHED = 64  # a bus has left the band of voltage in which its agents sleep
OUTSIDE_LIMITS = 128  # a bus is outside its voltage limits
UNSOLVED = 256  # the AC load flow has no solution; the flows are DC's, the voltages the old ones

# Less spare capacity than this is rounding, or not worth a switching operation.
LEAST_SPARE_MW = 1e-3


class Measures(NamedTuple):
    offsets_mw: Floats  # by unit, from its schedule
    shed_mw: Floats  # by load; for an injection, what is curtailed
    excess_mw: float = 0.0  # what the lines together still carry above the target
    setpoints_pu: Floats | None = None  # by bus, from the case's; only in AC, as are the next two
    shunts_mvar: Floats | None = None
    excess_pu: float = 0.0  # how far the buses together stay outside their voltage limits
    capped: bool = False  # cut down to the most that one order may move
    securing: bool = False  # they serve a criterion, and so stand even if no alarm would

    def sheds_load(self, loads: Records) -> bool:
        rows = self.shed_mw.nonzero()[0]
        return len(rows) > 0 and bool((loads["peak"][rows] > 0).any())


Prover = Callable[[int, float, float], int]
"""From a load step, a time to reach, and the time of the last change (or -1): the step at that
time, if bounds prove all states up to it quiet; else -1."""

Vetting = Callable[[Measures | None], Measures | None]
"""What can be ordered in the place of these measures without setting off an undervoltage relay.

None is the plain schedule. The answer may be the measures that are in force.
"""


def unvetted(measures: Measures | None) -> Measures | None:
    return measures


class Solvable(Protocol):
    """What a load flow is made for: a `GridState`. Its handles change while agents are added."""

    grid: Grid
    arrays: Arrays
    net: Arrays
    system: System
    measures: Measures | None
    load_flow: "LoadFlow"

    def trying(self) -> AbstractContextManager[None]: ...


class LoadFlow(Protocol):
    """It reads what is closed and available from the state, and writes the flows there."""

    def follow_switching(self) -> None:
        """Find the islands and their matrices."""

    def follow_one(self, line: int) -> None:
        """The same after one line has switched, if bounds follow and no load flow."""

    def follow_shift(self, line: int, by_rad: float) -> None:
        """Note the part of a new phase shift that only this load flow knows."""

    def forget(self) -> None:
        """Drop all that the look-ahead knows."""

    def prover(self, factors: Floats, times_h: Floats) -> Prover | None:
        """None if this load flow has no bounds."""

    def find_outputs(self, factors: Floats) -> None:
        """Dispatch a state that the bounds have passed unsolved."""

    def solve(self, factors: Floats, time_h: float) -> int:
        """Let the mechanisms catch up with the time, dispatch, and solve. Gives the signals."""

    def active_mw(self, line: int) -> float:
        """The active power that enters a line at its start."""

    def active_flows_mw(self) -> Floats:
        """The same for all lines."""

    def take_measures(self, measures: Measures) -> None:
        """Note the part of new measures that only this load flow knows."""

    def relief_by_closing(self, loaded: int, opened: int) -> float:
        """By how many MW the flow on one line would fall if another, now open, were closed."""

    def best_measures(self, target: float) -> Measures:
        """The least change from the schedule that brings every line to this loading."""

    def vetting(self) -> Vetting:
        """It notes the voltages and the measures as they stand, and is called during a trial."""

    def probing(self) -> AbstractContextManager[None]:
        """What is solved in here leaves no trace in later solutions. See `GridState.trying`."""

    def bears(self, change: AbstractContextManager[object], urgent: bool = False) -> bool:
        """Whether the voltages keep clear of the relays while `change` lasts."""

    def expect(self, tried: object) -> None:
        """A `change` that it bears is now being made, so the next solution is known already."""

    def skip_quiet_steps(self, factors: Floats, times_h: Floats, step: int, until_h: float) -> int:
        """Go through the steps after `step` that begin by `until_h`, while they give no signal.

        There is at least one. Gives the last quiet step. If no later one begins by `until_h`, it
        is left solved.
        """
