import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from gridfall import Case, load_case
from gridfall.visualization.layout import bus_positions


def case_of(count, ends, places=None):
    buses = [{"id": bus, "load_mw": 1, **(places or {}).get(bus, {})} for bus in range(count)]
    branches = [
        {"id": row, "from_bus": start, "to_bus": end, "x_pu": 0.1, "rating_mw": 100}
        for row, (start, end) in enumerate(ends)
    ]
    return Case.from_tables("test", buses, branches, [{"id": "g", "bus": 0, "pmax_mw": 100}])


@pytest.mark.parametrize("name", ["rts24", "rts96"])
def test_no_line_of_the_schematic_runs_through_a_bus(name):
    case = load_case(name)
    place = dict(zip(case.buses["id"], bus_positions(case) @ [1, 1j], strict=True))
    for start, end in case.branches[["from_bus", "to_bus"]].values:
        others = np.array([z for bus, z in place.items() if bus not in (start, end)])
        span = place[end] - place[start]
        along = np.clip(((others - place[start]) / span).real, 0, 1)
        assert np.abs(place[start] + along * span - others).min() > 0.35, (start, end)


def test_coordinates_keep_the_compass_and_the_scale():
    places = {0: {"lat": 59.5, "lon": 10}, 1: {"lat": 60.5, "lon": 10}, 2: {"lat": 60, "lon": 12}}
    south, north, east, unplaced = bus_positions(case_of(4, [(0, 3), (3, 1), (1, 2)], places))
    assert north - south == pytest.approx([0, 1])
    assert east - south == pytest.approx([1, 0.5])  # a degree of longitude is half as long at 60°
    assert unplaced == pytest.approx((north + south) / 2)


def test_a_lattice_unfolds():
    side = 25
    ends = [(bus, bus + 1) for bus in range(side**2) if (bus + 1) % side]
    ends += [(bus, bus + side) for bus in range(side**2 - side)]
    true = np.column_stack(np.divmod(np.arange(side**2), side))
    assert np.corrcoef(pdist(bus_positions(case_of(side**2, ends))), pdist(true))[0, 1] > 0.99


@settings(max_examples=12)
@given(st.integers(2, 12), st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11))))
def test_every_bus_of_any_grid_gets_a_place_of_its_own(count, pairs):
    ends = [(0, 1), *((a % count, b % count) for a, b in pairs if a % count != b % count)]
    positions = bus_positions(case_of(count, ends))
    assert positions.shape == (count, 2)
    assert pdist(positions).min() > 1e-3
