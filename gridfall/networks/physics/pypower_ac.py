"""PYPOWER's AC load flow, island by island: the reference for Gridfall's own, in tests."""

import warnings
from typing import Any

import numpy as np
from pypower.idx_brch import BR_STATUS, F_BUS, PF, PT, QF, QT, T_BUS, TAP
from pypower.idx_bus import BUS_TYPE, GS, PV, REF, VA, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, VG
from pypower.ppoption import ppoption
from pypower.runpf import runpf

from gridfall.networks.case.ppc import island_labels
from gridfall.networks.physics.ac_case import AcSolution, Ppc, outside_limits
from gridfall.networks.physics.arrays import Floats, Ints

_OPTIONS = {"VERBOSE": 0, "OUT_ALL": 0, "PF_MAX_IT": 15}


def solve_ac(ppc: Ppc, references: Ints) -> AcSolution:
    """Solve each island that has one of the reference buses. Reactive limits are not enforced.

    The reference bus covers the losses.
    """
    bus, gen, branch = ppc["bus"].copy(), ppc["gen"], ppc["branch"]
    bus[bus[:, BUS_TYPE] == REF, BUS_TYPE] = PV
    bus[references, BUS_TYPE] = REF
    closed, running = branch[:, BR_STATUS] > 0, gen[:, GEN_STATUS] > 0
    # PYPOWER's branches have no conductance to earth, so the buses at their ends get it.
    ends, half_mw = branch[:, [F_BUS, T_BUS]].astype(int).T, ppc.get("branch_g", 0.0) * closed
    half_mw = half_mw * ppc["baseMVA"] / 2
    earth_mw = np.array([half_mw / np.where(branch[:, TAP] == 0, 1, branch[:, TAP]) ** 2, half_mw])
    np.add.at(bus[:, GS], ends, earth_mw)
    islands = island_labels(len(bus), branch[closed])
    voltage_pu, angle_deg = np.full((2, len(bus)), np.nan)
    from_mva, to_mva = np.zeros((2, len(branch)), complex)
    unsolved = []
    for island, first in zip(*np.unique(islands[references], return_index=True), strict=True):
        here = islands == island
        lines = closed & here[branch[:, F_BUS].astype(int)]
        units = running & here[gen[:, GEN_BUS].astype(int)]
        if not lines.any():  # PYPOWER cannot solve a lone bus, which has its unit's voltage
            voltage_pu[here], angle_deg[here] = next(iter(gen[units, VG]), np.nan), bus[here, VA]
            continue
        part = _renumbered(
            ppc["baseMVA"], bus[here], gen[units], branch[lines], np.cumsum(here) - 1
        )
        solved = _solve_island(part)
        if solved is None:
            unsolved.append(int(references[first]))
            from_mva[lines] = to_mva[lines] = complex(np.nan, np.nan)
            continue
        voltage_pu[here], angle_deg[here] = solved["bus"][:, [VM, VA]].T
        from_mva[lines] = solved["branch"][:, PF] + 1j * solved["branch"][:, QF]
        to_mva[lines] = solved["branch"][:, PT] + 1j * solved["branch"][:, QT]
    taken_mw = earth_mw * np.nan_to_num(voltage_pu[ends]) ** 2
    from_mva, to_mva = from_mva + taken_mw[0], to_mva + taken_mw[1]
    outside = outside_limits(bus, voltage_pu)
    return AcSolution(voltage_pu, angle_deg, from_mva, to_mva, unsolved, outside)


def _renumbered(base_mva: float, bus: Floats, gen: Floats, branch: Floats, number: Ints) -> Ppc:
    bus[:, 0] = np.arange(len(bus))
    gen[:, GEN_BUS] = number[gen[:, GEN_BUS].astype(int)]
    branch[:, [F_BUS, T_BUS]] = number[branch[:, [F_BUS, T_BUS]].astype(int)]
    return {"version": "2", "baseMVA": base_mva, "bus": bus, "gen": gen, "branch": branch}


def _solve_island(part: Ppc) -> Ppc | None:
    solved = _run(part)
    if solved is None and (start := _run(part, PF_DC=True)):
        # The case's own voltages can be far from this state's; try again from the DC angles.
        solved = _run({**part, "bus": start["bus"]})
    return solved


def _run(part: Ppc, **options: Any) -> Ppc | None:
    # A diverging Newton step overflows or meets a singular matrix. PYPOWER works on a copy.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            solved, success = runpf(part, ppoption(**_OPTIONS, **options))
        except (RuntimeError, np.linalg.LinAlgError):
            return None
    return dict(solved) if success and np.isfinite(solved["bus"][:, [VM, VA]]).all() else None
