"""The AC load flow's factor against numpy's dense solution of the same equations."""

import numpy as np
import pytest
from pypower.idx_brch import BR_STATUS, BR_X, F_BUS, T_BUS
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from gridfall.networks.physics import block_factor, jacobian
from gridfall.networks.physics.ac_layout import lay_out
from gridfall.networks.physics.handles import handle_of


def random_equations(seed, buses=14):
    """Some branches are parallel, some open and some go nowhere, so there may be several islands.

    In the dense matrix, an island's slack has the column of the angle that it replaces.
    """
    rng = np.random.default_rng(seed)
    branch = np.zeros((26, 13))
    branch[:, [F_BUS, T_BUS]] = ends = rng.integers(buses, size=(len(branch), 2))
    branch[:, BR_X], branch[:, BR_STATUS] = -1, rng.random(len(branch)) < 0.7
    ac, closed = lay_out(buses, branch), branch[:, BR_STATUS] > 0
    links = coo_matrix((np.ones(closed.sum()), ends[closed].T), (buses, buses))
    islands = ac.nodes["island"] = connected_components(links, directed=False)[1]
    ac.nodes["live"] = True
    handle = handle_of(ac)
    jacobian.connect(handle)

    dense = np.zeros((buses, 2, buses, 2))
    diagonal, others = (each.view(float).reshape(-1, 2, 2) for each in (ac.diagonal, ac.blocks))
    places = [(bus, bus, bus) for bus in range(buses)]
    fields = "start", "end", "start_end_block", "end_start_block"
    for start, end, one, other in zip(*(ac.branches[each][closed] for each in fields), strict=True):
        places += [(start, end, one), (end, start, other)]
    for row, column, block in places:
        numbers = rng.normal(size=(2, 2)) + 6 * np.eye(2) * (row == column)
        dense[row, :, column] += numbers
        (diagonal[row] if row == column else others[block])[:] += numbers.T
    borders = ac.borders.view(float).reshape(-1, 2)
    borders[:] = 1 + rng.random((buses, 2))
    closers = np.flatnonzero(ac.nodes["closes"])
    for bus in closers:
        dense[:, :, bus, 0] = borders * (islands == islands[bus])[:, None]
    assert block_factor.eliminate(handle)
    ac.values.view(float)[:] = rng.normal(size=2 * buses)
    return ac, handle, dense.reshape(2 * buses, -1), closers


@pytest.mark.parametrize("seed", range(8))
def test_a_solution_is_the_dense_one(seed):
    ac, handle, dense, closers = random_equations(seed)
    expected = np.linalg.solve(dense, ac.values.view(float)).view(complex)
    block_factor.substitute(handle)
    assert ac.by_island[ac.nodes["island"][closers]] == pytest.approx(expected[closers].real)
    expected.real[closers] = 0
    assert ac.values == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_transposed_solution_is_the_dense_one(seed):
    ac, handle, dense, closers = random_equations(seed)
    ac.values.real[closers] = 0  # no quantity depends on the slack
    expected = np.linalg.solve(dense.T, ac.values.view(float)).view(complex)
    block_factor.substitute_transposed(handle)
    assert ac.values == pytest.approx(expected)
