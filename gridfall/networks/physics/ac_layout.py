"""A PYPOWER case, laid out for the AC load flow."""

import numpy as np
from pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP

from gridfall.networks.physics.ac_arrays import BLOCK, BRANCH, NODE, POINT, REMOTE, SEARCH, AcArrays
from gridfall.networks.physics.arrays import Floats, Record
from gridfall.networks.physics.block_pattern import BlockPattern, by_rows
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.copies import aligned_copy_of


def lay_out(bus_count: int, branch: Floats, conductance_pu: Floats | float = 0.0) -> AcArrays:
    """The branches as π sections behind an ideal transformer. The buses are left to fill in."""
    branches = ColumnTable(len(branch), BRANCH)
    start, end = branch[:, F_BUS].astype(np.int64), branch[:, T_BUS].astype(np.int64)
    branches["start"], branches["end"], branches["closed"] = start, end, branch[:, BR_STATUS] > 0
    series = 1 / (branch[:, BR_R] + 1j * branch[:, BR_X])
    tap = np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    ratio = branches["ratio"] = tap * np.exp(1j * np.radians(branch[:, SHIFT]))
    branches["end_end"] = series + (conductance_pu + 1j * branch[:, BR_B]) / 2
    branches["start_start"] = branches["end_end"] / tap**2
    branches["start_end"], branches["end_start"] = -series / ratio.conj(), -series / ratio

    pattern = BlockPattern(start, end, bus_count)
    branches["start_end_block"] = pattern.block_at(start, end)
    branches["end_start_block"] = pattern.block_at(end, start)
    mutual, places = by_rows(np.r_[start, end], np.r_[end, start], np.zeros(bus_count, np.int64))
    branches["start_end_admittance"], branches["end_start_admittance"] = places.reshape(2, -1)
    search = np.zeros(1, SEARCH)
    search["inductive"] = (branch[:, BR_X] > 0).all()
    return AcArrays(
        search,
        ColumnTable(bus_count, NODE),
        branches,
        admittances=np.zeros(len(mutual.places), BLOCK),
        diagonal=np.zeros(bus_count, BLOCK),
        factor=np.zeros(len(pattern.lower.places) + len(pattern.upper.places), BLOCK),
        blocks=np.zeros(2 * len(pattern.entries) + 2, BLOCK),
        borders=np.zeros(bus_count, complex),
        islands=np.zeros(bus_count, np.uint32),
        held=np.zeros(bus_count, np.uint32),
        closers=np.zeros(bus_count, np.uint32),
        values=np.zeros(bus_count, complex),
        currents=np.zeros(bus_count, complex),
        point=ColumnTable(bus_count, POINT),
        solved=ColumnTable(bus_count, POINT),
        passed=ColumnTable(bus_count, POINT),
        by_island=np.zeros(bus_count, complex),
        remote=np.zeros(0, REMOTE),
        order=pattern.order,
        entries=pattern.entries,
        fills=pattern.fills,
        tiers=pattern.tiers,
        lower=pattern.lower,
        upper=pattern.upper,
        mutual=mutual,
    )


def change_tap(branch: Record, factor: float, at_end: bool) -> None:
    """Multiply a branch's ratio by this factor, with the winding at its start or at its end."""
    winding = 1 / factor if at_end else factor
    branch["ratio"] *= factor
    branch["start_end"] /= winding
    branch["end_start"] /= winding
    branch["end_end" if at_end else "start_start"] /= winding**2


def copy_of_solver(ac: AcArrays) -> AcArrays:
    return AcArrays._make([*map(aligned_copy_of, ac.changing), *ac[len(ac.changing) :]])
