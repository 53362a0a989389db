"""The AC load flow, behind the protocol of `load_flow`."""

import copy
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac import precaution, trials
from gridfall.networks.operation.ac import step as ac_step
from gridfall.networks.operation.ac.redispatch import best_measures
from gridfall.networks.operation.ac.system import MACHINE, PART, PROGRESS, AcSystem, ac_grid_of
from gridfall.networks.operation.dc_flow import DcFlow
from gridfall.networks.operation.load_flow import Measures, Solvable, Vetting, unvetted
from gridfall.networks.physics.ac_arrays import NOSE, SOLVED
from gridfall.networks.physics.ac_controls import REGULATED, Regulation, scaled_curves
from gridfall.networks.physics.ac_layout import change_tap, copy_of_solver
from gridfall.networks.physics.arrays import Arrays, Floats
from gridfall.networks.physics.compiled import Direct
from gridfall.networks.physics.copies import Restoring, as_bytes, copy_of
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.steppers import Stepper

_settle = Direct(ac_step.settle)


class AcFlow:
    """A line's `flow` is its current at the worse end, as MVA at 1 p.u., with the sign of its MW.

    `stress` scales the units' reactive ranges with their capacity. `margin_pu` is how far inside
    its limits the measures bring a bus that was outside.
    """

    def __init__(
        self,
        state: Solvable,
        stress: float = 1.0,
        data: str = "auto",
        margin_pu: float = 0.01,
        regulation: Regulation = REGULATED,
    ) -> None:
        self.state, self.margin_pu, self._dc = state, margin_pu, DcFlow(state)
        fixed = ac_grid_of(state.grid, data, regulation)
        self.notes, self.regulated = fixed.notes, regulation.on
        ac, plain = (copy_of_solver(fixed.ac) for _ in range(2))
        sites, machines = copy_of(fixed.sites), copy_of(fixed.machines)
        sites["lone_reactive"] *= stress
        machines["least"] *= stress or 1
        machines["most"] *= stress or 1
        curves = scaled_curves(fixed.curves, stress or 1)
        progress, parts = np.zeros(2, PROGRESS), np.zeros(len(sites), PART)
        progress["regulated"] = regulation.on
        own = progress, ac, plain, sites, machines, fixed.reactive_share, parts, curves
        self.arrays = AcSystem(
            *own, np.zeros(0), np.zeros(0), np.zeros((0, 0)), np.zeros(0, np.int64)
        )
        self.taps: dict[int, float] = {}  # by line, once it has been moved
        self._factors = np.ones(len(state.grid.zones) + 1)
        self._now_h = np.array([0.0, np.inf])
        self._ahead: tuple[float, int] | None = None  # a step that the look-ahead has solved
        self._bound: tuple[Arrays, AcSystem, Any] | None = None
        self._memory = Restoring()
        self._head_start: trials.HeadStart | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bound": None, "_memory": Restoring(), "_head_start": None}

    def __deepcopy__(self, memo: dict[int, Any]) -> "AcFlow":
        """Copies share the voltage plan, which never changes."""
        own = self.arrays
        memo[id(own.table)] = own.table
        twin = memo[id(self)] = object.__new__(type(self))
        for solver in own.ac, own.plain:
            memo.setdefault(id(solver), copy_of_solver(solver))
        memo.setdefault(id(own.sites), copy_of(own.sites))
        for array in own.machines, own.parts:
            memo.setdefault(id(array), copy_of(array))
        vars(twin).update(copy.deepcopy(self.__getstate__(), memo))
        return twin

    # The protocol

    def follow_switching(self) -> None:
        self._memory.keep(trials.SWITCHED)
        self._dc.follow_switching()

    def follow_one(self, line: int) -> None:
        self.follow_switching()

    def follow_shift(self, line: int, by_rad: float) -> None:
        self._before_turning()
        turn = np.exp(1j * by_rad)
        for solution in self.arrays.ac, self.arrays.plain:
            branch = solution.branches[line]
            branch["ratio"] *= turn
            branch["start_end"] *= turn
            branch["end_start"] /= turn
        self.arrays.progress["reshaped"] = True

    def forget(self) -> None:
        self._ahead = None

    def prover(self, factors: Floats, times_h: Floats) -> None:
        return None

    def find_outputs(self, factors: Floats) -> None:
        """No state is passed unsolved."""

    def solve(self, factors: Floats, time_h: float) -> int:
        self._factors, ahead, self._ahead = factors, self._ahead, None
        if ahead and ahead[0] == time_h:
            return ahead[1]
        self._now_h[0] = time_h
        return self._solve_steps(factors[None], self._now_h, 0, 0.0)[1]

    def active_mw(self, line: int) -> float:
        return BASE_MVA * float(self.arrays.ac.branches["into_start"].item(line).real)

    def active_flows_mw(self) -> Floats:
        return np.array(self.arrays.ac.branches["active_mw"])

    def take_measures(self, measures: Measures) -> None:
        _, ac, plain, *_ = self.arrays
        self.order_voltages(measures)
        self.expect(measures)
        self.arrays.progress["making_room"] = False
        if measures.securing:
            return
        # The plain solution has not been kept up to date, so it starts from the present one.
        for target, source in zip(plain.changing, ac.changing, strict=True):
            as_bytes(target)[:] = as_bytes(source)
        plain.search["stale"], self.arrays.progress["topology"][1] = True, -1

    def relief_by_closing(self, loaded: int, opened: int) -> float:
        return self._dc.relief_by_closing(loaded, opened)

    def best_measures(self, target: float) -> Measures:
        with self.trying():
            return best_measures(self, float(target))

    def vetting(self) -> Vetting:
        if not self._heeds_relays:
            return unvetted
        return partial(precaution.vetted, self, self.state.measures, self.voltage_pu.copy())

    def bears(self, change: AbstractContextManager[object], urgent: bool = False) -> bool:
        if not self._heeds_relays:
            return True
        floor_pu = precaution.floor_under(self, self.voltage_pu, urgent)
        with self.trying(), change:
            if borne := self.settle() and precaution.is_above(self, floor_pu):
                self.note_solution(change)
        return borne

    def expect(self, tried: object) -> None:
        if self._head_start:
            self._head_start.expect(tried)

    def skip_quiet_steps(self, factors: Floats, times_h: Floats, step: int, until_h: float) -> int:
        """Every step is solved, just as plain stepping does it, so both give the same events."""
        last, signals, calls = self._solve_steps(factors, times_h, step + 1, until_h)
        self._factors = factors[last]
        if calls:
            self._ahead = times_h.item(last), signals
            return last - 1
        return last

    # What only AC has

    @property
    def voltage_pu(self) -> Floats:
        """By bus; 0 where it is dead."""
        return self.arrays.ac.point["size"]

    @property
    def losses_mw(self) -> float:
        return float(self.arrays.progress["losses_mw"][0])

    @property
    def solved(self) -> bool:
        return bool(self.arrays.progress["outcome"].item(0) == SOLVED)

    @property
    def _heeds_relays(self) -> bool:
        """A state without a solution has no voltages to keep."""
        return self.regulated and self.solved

    def order_voltages(self, measures: Measures) -> None:
        sites = self.arrays.sites
        sites["setpoint_order"] = 0.0 if measures.setpoints_pu is None else measures.setpoints_pu
        shunts_mvar = 0.0 if measures.shunts_mvar is None else measures.shunts_mvar
        sites["shunt_order"] = shunts_mvar / BASE_MVA

    def set_idling(self, unit: int, idling: bool) -> None:
        """Whether a unit without capacity, such as a synchronous condenser, is in service."""
        self.arrays.machines["idling"][unit] = idling

    def tap_of(self, line: int) -> float:
        return self.taps.get(line) or float(self.state.grid.case.branches["tap"].iat[line])

    def set_tap(self, line: int, tap: float) -> None:
        self._before_turning()
        at_end = self.state.grid.case.branches["tap_side"].iat[line] == "to"
        for solution in self.arrays.ac, self.arrays.plain:
            change_tap(solution.branches[line], tap / self.tap_of(line), at_end)
        self.arrays.progress["reshaped"], self.taps[line], self._ahead = True, tap, None

    def shunt_of(self, bus: int) -> float:
        """In Mvar at 1 p.u., as the case and the shunt's own controller have it."""
        site = self.arrays.sites[bus]
        shunt_pu = float(site["shunt"].imag - site["changed_shunt"] + site["stepped_shunt"])
        return round(BASE_MVA * shunt_pu, 10)

    def set_shunt(self, bus: int, mvar: float) -> None:
        self.arrays.sites["stepped_shunt"][bus] += (mvar - self.shunt_of(bus)) / BASE_MVA
        self._ahead = None

    def value_of(self, stepper: Stepper) -> float:
        return self.tap_of(stepper.lines[0]) if stepper.lines else self.shunt_of(stepper.site)

    def move(self, stepper: Stepper, value: float) -> bool:
        """And solve, but wake nobody. False without a solution."""
        for line in stepper.lines:
            self.set_tap(line, value)
        if not stepper.lines:
            self.set_shunt(stepper.site, value)
        return self.settle()

    def voltage_with(self, stepper: Stepper, value: float) -> float:
        with self.trying():
            return self.voltage_pu.item(stepper.bus) if self.move(stepper, value) else np.nan

    def change_shunt(self, bus: int, mvar: float) -> None:
        """Equipment comes or goes, and the range in which the shunt is switched moves with it."""
        site, by_pu = self.arrays.sites[bus], mvar / BASE_MVA
        site["shunt"] += 1j * by_pu
        site["least_shunt"] += by_pu
        site["most_shunt"] += by_pu
        site["changed_shunt"] = round(site["changed_shunt"] + by_pu, 12)

    def follow_plan(self, weights: Floats, levels: Floats, table: Floats) -> None:
        """Take a voltage plan with all its columns, once; see `AcSystem`."""
        columns = np.flatnonzero(table.any(axis=0))
        table = np.ascontiguousarray(table[:, columns])
        own = self.arrays = self.arrays._replace(
            weights=weights, levels=levels, table=table, columns=columns
        )
        own.progress["redispatched"] = (columns >= 2 * len(own.sites)).any()
        self._bound = None

    def losses_mwh(self, time_h: float) -> float:
        since_h = time_h - self.state.arrays.status["solved_at_h"].item()
        return float(self.arrays.progress["losses_mwh"][0] + self.losses_mw * since_h)

    @property
    def at_nose(self) -> bool:
        """Whether the last state has no solution because its voltage collapses."""
        return bool(self.arrays.progress["outcome"][0] == NOSE)

    @property
    def weakest_bus(self) -> int:
        """Where the search for a solution has ended."""
        return int(self.arrays.ac.search["weakest_bus"][0])

    def relief_per_mw(self) -> Floats:
        """At a nose, by load: the share of the way to a solution that 1 MW less of it makes up."""
        loads, relief = self.state.arrays.loads, self.arrays.ac.nodes["relief"]
        at_loads = relief[loads["bus"]]
        per_pu = at_loads.real + at_loads.imag * self.arrays.reactive_share
        return np.asarray(np.sign(loads["connected"]) * per_pu / BASE_MVA)

    @property
    def handle(self) -> Any:
        """The present solution, for compiled code."""
        return self._handles()[2]

    def settle(self, factors: Floats | None = None) -> bool:
        """Solve again, at this demand or the same, and wake nobody. False without a solution."""
        self._factors = self._factors if factors is None else factors
        return bool(_settle.call(self.state.net, self._handles()[1], self._factors))

    def note_solution(self, tried: object) -> None:
        """On trial: the last one is that of this change, which `expect` may announce."""
        if self._head_start:
            self._head_start.note(tried)

    @contextmanager
    def probing(self) -> Iterator[None]:
        self._handles()
        memory, status = self._memory, self.state.arrays.status
        before = self._factors, self.taps.copy(), self._ahead
        try:
            with memory:
                topology, reshaped, *_ = self.arrays.progress.item(0)
                if reshaped or topology != status["topology"].item():
                    memory.keep(trials.SWITCHED)
                if self._keeps_plain:
                    memory.keep(trials.PLAIN)
                yield
        finally:
            self._factors, self.taps, self._ahead = before

    def trying(self) -> AbstractContextManager[None]:
        return self.state.trying()

    @property
    def _keeps_plain(self) -> bool:
        """Whether the plain solution is in use: only to see if measures have become needless."""
        return bool(self.state.measures and not self.state.measures.securing)

    def _before_turning(self) -> None:
        """A tap or a phase shifter."""
        self._memory.keep(trials.SWITCHED)
        self._memory.keep(trials.TURNED)

    def _solve_steps(self, *steps: Any) -> tuple[int, int, bool]:
        whole, start = self._handles()[1], self._head_start
        if start and start.is_due and not self._memory.is_open:
            start.take()
        return ac_step.solve_steps.call(self.state.system, whole, *steps)

    def _handles(self) -> tuple[Arrays, AcSystem, Any]:
        """Made anew when plants and stores have added rows. These work at unity power factor."""
        net = self.state.arrays
        if not self._bound or self._bound[0] is not net:
            own = self.arrays
            machines = np.zeros(len(net.units), MACHINE)
            machines[: len(own.machines)] = own.machines
            shares = np.zeros(len(net.loads))
            shares[: len(own.reactive_share)] = own.reactive_share
            own = self.arrays = own._replace(machines=machines, reactive_share=shares)
            ac = handle_of(own.ac)
            whole = own._replace(ac=ac, plain=handle_of(own.plain))
            self._bound = net, handle_of(whole), ac
            self._memory, self._head_start = trials.memory_of(own), trials.HeadStart(own, ac)
        return self._bound
