"""One AC load flow of a PYPOWER case, with a reference bus in each island."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pypower.idx_brch import BR_STATUS, TAP
from pypower.idx_bus import BS, BUS_TYPE, GS, PD, PQ, QD, VA, VM, VMAX, VMIN
from pypower.idx_gen import GEN_BUS, GEN_STATUS, PG, QG, QMAX, QMIN, VG

from gridfall.networks.case.ppc import island_labels
from gridfall.networks.physics import block_factor, continuation, jacobian
from gridfall.networks.physics.ac_arrays import AT_LEAST, AT_MOST, SOLVED, AcArrays
from gridfall.networks.physics.ac_controls import limits_at, remote_links
from gridfall.networks.physics.ac_layout import change_tap, lay_out
from gridfall.networks.physics.arrays import Floats, Ints
from gridfall.networks.physics.copies import copy_of
from gridfall.networks.physics.handles import handle_of
from gridfall.networks.physics.steppers import Stepper, settle_steppers

_VOLTAGE_TOLERANCE_PU = 1e-4
_SAME_RAD, _MOST_ROUNDS = 1e-10, 30
Ppc = dict[str, Any]


class AcSolution(NamedTuple):
    """Dead islands have no flow and NaN voltages. Figures of the `unsolved` mean nothing."""

    voltage_pu: Floats
    angle_deg: Floats
    from_mva: np.ndarray  # complex, into the branch
    to_mva: np.ndarray
    unsolved: list[int]  # buses whose islands have no solution
    outside_limits: Ints  # buses
    at_reactive_limit: Sequence[int] = ()
    taps: Mapping[int, float] = {}  # by branch, of those that have been moved
    shunts_mvar: Mapping[int, float] = {}  # the same by bus


def outside_limits(bus: Floats, voltage_pu: Floats) -> Ints:
    """Worst first."""
    beyond_pu = np.maximum(bus[:, VMIN] - voltage_pu, voltage_pu - bus[:, VMAX])
    outside = np.flatnonzero(beyond_pu > _VOLTAGE_TOLERANCE_PU)
    return outside[np.argsort(-beyond_pu[outside], kind="stable")]


def set_up(ppc: Ppc, references: Ints, limits: bool) -> AcArrays:
    """The reference buses hold their own voltage, whatever their units can give.

    Beside PYPOWER's keys, `ppc` may have those that `for_ac` adds.
    """
    bus, branch, base = ppc["bus"], ppc["branch"], ppc["baseMVA"]
    ac = lay_out(len(bus), branch, ppc.get("branch_g", 0.0))
    nodes = ac.nodes
    nodes["island"] = island_labels(len(bus), branch[branch[:, BR_STATUS] > 0])
    nodes["live"] = np.isin(nodes["island"], nodes["island"][references])
    nodes["shunt"] = (bus[:, GS] + 1j * bus[:, BS]) / base
    nodes["power"] = -(bus[:, PD] + 1j * bus[:, QD]) / base
    nodes["by_current"], nodes["by_admittance"] = ppc.get("varying_mva", np.zeros((2, 1))) / base
    ac = _add_units(ac, ppc, references, limits)
    varies = nodes["by_current"].any() or nodes["by_admittance"].any()
    ac.search["drawing"] = varies or len(ac.remote) > 0
    return ac


def _add_units(ac: AcArrays, ppc: Ppc, references: Ints, limits: bool) -> AcArrays:
    nodes, gen, base = ac.nodes, ppc["gen"], ppc["baseMVA"]
    at, on = gen[:, GEN_BUS].astype(int), gen[:, GEN_STATUS] > 0
    is_reference = np.isin(at, references)
    fixed = on & ~is_reference & (ppc["bus"][at, BUS_TYPE] == PQ)
    holds, least, most = on & ~fixed, gen[:, QMIN] / base, gen[:, QMAX] / base
    np.add.at(nodes["power"], at, (gen[:, PG] * on + 1j * gen[:, QG] * fixed) / base)
    held, target_pu, regulating = at.copy(), gen[:, VG].copy(), holds & (least < most)
    if controls := ppc.get("controls"):
        count = len(controls.held)
        held[:count], target_pu[:count] = controls.held, controls.target_pu
        for unit, bounds in limits_at(controls.curves, gen[:, PG] / base).items():
            if regulating[unit]:
                least[unit], most[unit] = bounds
    held = np.where(is_reference | (nodes["island"][held] != nodes["island"][at]), at, held)
    # What stands beside such a unit with a fixed output keeps that at its own bus.
    remote, link = remote_links(at, held, regulating & nodes["live"][at])
    beside = holds & (link < 0) & np.isin(at, remote["source"])
    np.add.at(nodes["power"], at[beside], 1j * most[beside])
    far, holds = link >= 0, holds & ~beside
    held, target_pu = np.where(far, held, at), np.where(far, target_pu, gen[:, VG])
    for some in holds & far, holds & ~far:
        nodes["setpoint"][held[some]] = target_pu[some]
    nodes["holders"] = np.bincount(held[holds], minlength=len(nodes))
    remote["units"] = np.bincount(link[far], minlength=len(remote))
    for field, values, unlimited in ("least", least, -np.inf), ("most", most, np.inf):
        values = np.where(is_reference | (not limits), unlimited, values)
        nodes[field] = np.bincount(held[holds], values[holds], len(nodes))
        remote[field] = np.bincount(link[far], values[far], len(remote))
    return ac._replace(remote=remote)


class _Solver:
    def __init__(self, ppc: Ppc, references: Ints, limits: bool, share_losses: bool) -> None:
        self.ppc, self.ac = ppc, set_up(ppc, references, limits)
        self.handle, nodes = handle_of(self.ac), self.ac.nodes
        islands = nodes["island"]
        self.leaders = references[np.unique(islands[references], return_index=True)[1]]
        self.followers = np.setdiff1d(references, self.leaders)
        self.leader_of = np.zeros(len(nodes), int)  # by island
        self.leader_of[islands[self.leaders]] = self.leaders
        gen = ppc["gen"]
        output = gen[:, PG].clip(min=0) * (gen[:, GEN_STATUS] > 0) * share_losses
        shares = np.bincount(gen[:, GEN_BUS].astype(int), output, len(nodes))
        shares[self.leaders] += np.bincount(islands, shares)[islands[self.leaders]] == 0
        nodes["share"] = shares / np.bincount(islands, shares).clip(min=1e-300)[islands]
        self._units = self.ac.remote["units"].copy()
        self.taps: dict[int, float] = {}
        self.shunts_mvar: dict[int, float] = {}

    def start(self, dc_angles: Floats) -> bool:
        """The case's own voltages come last, because they may lie on the lower branch."""
        bus, flat = self.ppc["bus"], np.ones(len(dc_angles))
        own = np.where(bus[:, VM] > 0.5, bus[:, VM], 1.0), np.radians(bus[:, VA])
        remote = self.ac.remote
        remote["units"] = self._units * self.ac.nodes["live"][remote["source"]]
        jacobian.connect(self.handle)
        for sizes, angles in (flat, dc_angles), (flat, 0 * flat), own, (own[0], dc_angles):
            continuation.start_cold(self.handle, sizes, np.ascontiguousarray(angles))
            if sizes is flat:
                continuation.level_voltages(self.handle)
            if self.solve():
                return True
        return False

    def solve(self) -> bool:
        """Further reference buses of an island give what keeps their angles, as in PYPOWER."""
        nodes, voltage, followers = self.ac.nodes, self.ac.point["voltage"], self.followers
        followers, values = followers[nodes["live"][followers]], self.ac.values
        leaders, given = (
            self.leader_of[nodes["island"][followers]],
            np.radians(self.ppc["bus"][:, VA]),
        )
        wanted = np.exp(1j * (given[followers] - given[leaders]))
        for _ in range(_MOST_ROUNDS):
            if continuation.search_from_here(self.handle) != SOLVED:
                return False
            missing = np.angle(wanted * voltage[leaders] / voltage[followers])
            if np.abs(missing).max(initial=0) < _SAME_RAD:
                return True
            if not jacobian.factorise(self.handle):
                return False
            slopes = []
            for bus in followers:
                values[:] = np.arange(len(nodes)) == bus
                block_factor.substitute(self.handle)
                slopes.append(values[followers].real - values[leaders].real)
            more = np.linalg.lstsq(np.transpose(slopes), missing, rcond=None)[0]
            nodes["power"][followers] += more
            if np.abs(more).max() < 1e-7:
                return continuation.search_from_here(self.handle) == SOLVED
        return False

    # What the steppers need

    @property
    def voltage_pu(self) -> Floats:
        return self.ac.point["size"]

    def value_of(self, stepper: Stepper) -> float:
        if stepper.lines:
            return self.taps.get(line := stepper.lines[0], self.ppc["branch"][line, TAP] or 1.0)
        return self.shunts_mvar.get(stepper.site, self.ppc["bus"][stepper.site, BS])

    def move(self, stepper: Stepper, value: float) -> None:
        self._set(stepper, value)
        self.solve()

    def voltage_with(self, stepper: Stepper, value: float) -> float:
        before, point = self.value_of(stepper), copy_of(self.ac.point)
        kept = self.taps.copy(), self.shunts_mvar.copy(), self.ac.nodes["power"].copy()
        self._set(stepper, value)
        found_pu = self.voltage_pu.item(stepper.bus) if self.solve() else np.nan
        self._set(stepper, before)
        self.taps, self.shunts_mvar, self.ac.nodes["power"] = kept
        continuation.go_back(self.handle, point)
        return found_pu

    def _set(self, stepper: Stepper, value: float) -> None:
        before = self.value_of(stepper)
        for line in stepper.lines:
            change_tap(self.ac.branches[line], value / before, self.ppc["tap_at_end"][line])
            self.taps[line] = value
        if not stepper.lines:
            self.ac.nodes["shunt"][stepper.site] += 1j * (value - before) / self.ppc["baseMVA"]
            self.shunts_mvar[stepper.site] = value
        jacobian.connect(self.handle)
        jacobian.find_powers(self.handle)


def solve_case(
    ppc: Ppc,
    references: Ints,
    dc_angles: Floats,
    limits: bool = True,
    share_losses: bool = False,
    steppers: Sequence[Stepper] = (),
) -> AcSolution:
    """The reference buses cover the losses, unless all units share them by their output."""
    solver, unsolved = _Solver(ppc, references, limits, share_losses), []
    ac, bus = solver.ac, ppc["bus"]
    nodes, islands, voltage = ac.nodes, ac.nodes["island"], ac.point["voltage"]
    mismatch_mw = ppc.get("mismatch_mw", np.zeros(len(bus)))
    nodes["power"][solver.followers] += mismatch_mw[solver.followers] / ppc["baseMVA"]
    live = nodes["live"].copy()
    if not solver.start(dc_angles):
        for leader in solver.leaders.tolist():
            nodes["live"] = islands == islands[leader]
            if len(solver.leaders) == 1 or not solver.start(dc_angles):
                unsolved.append(leader)
        nodes["live"] = live & ~np.isin(islands, islands[unsolved])
        solver.start(dc_angles)
    settle_steppers(steppers, solver)
    jacobian.find_branch_flows(solver.handle)
    leaders = solver.leaders[nodes["live"][solver.leaders]]
    turn = np.ones(len(bus), complex)
    turn[islands[leaders]] = np.exp(1j * np.radians(bus[leaders, VA])) / voltage[leaders]
    voltage_pu = np.where(nodes["live"], ac.point["size"], np.nan)
    unknown = ac.branches["closed"] & (live & ~nodes["live"])[ac.branches["start"]]
    scale = np.where(unknown, np.nan, ppc["baseMVA"])
    limited = np.isin(ac.point["mode"], (AT_MOST, AT_LEAST))
    links = ac.remote[ac.remote["units"] > 0]
    limited[links["source"]] = limited[links["held"]]
    limited[links["held"]] &= np.isin(links["held"], ppc["gen"][:, GEN_BUS])
    return AcSolution(
        voltage_pu,
        np.where(nodes["live"], np.angle(voltage * turn[islands], deg=True), np.nan),
        ac.branches["into_start"] * scale,
        ac.branches["into_end"] * scale,
        unsolved,
        outside_limits(bus, voltage_pu),
        np.flatnonzero(limited).tolist(),
        solver.taps,
        solver.shunts_mvar,
    )
