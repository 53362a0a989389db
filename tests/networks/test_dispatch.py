import pytest

from gridfall import GridModel
from tests.grids import grid, line, unit


def outputs(loads, units, out=(), zones=None, **settings):
    case = grid(loads, [line("L", "A", "B", 0)], units, zones)
    model = GridModel(case, hours=1, **settings)
    model.take_out(out)
    model.advance(0)
    return [unit.output_mw for unit in model.generators]


MERIT = [
    unit("a1", "A", 100),
    unit("a2", "A", 90, 2),
    unit("a3", "A", 30, 2),
    unit("b", "B", 50, 3),
]


@pytest.mark.parametrize(
    ("loads", "zones", "expected"),
    [
        ({"A": 120, "B": 20}, None, [100, 30, 10, 0]),  # equal priorities share by capacity
        ({"A": 120, "B": 20}, {"B": "2"}, [100, 15, 5, 20]),  # each zone covers its own
        ({"A": 80, "B": 110}, {"B": "2"}, [100, 30, 10, 50]),  # B's lack comes by priority
        ({"A": 140, "B": -60}, {"B": "2"}, [80, 0, 0, 0]),  # B's surplus displaces the last
    ],
)
def test_merit(loads, zones, expected):
    assert outputs(loads, MERIT, zones=zones) == pytest.approx(expected)


def test_a_shortfall_is_shed_pro_rata_and_ends_with_its_cause():
    model = GridModel(grid({"A": 200, "B": 50}, [line("L", "A", "B", 0)], MERIT), hours=2)
    model.take_out(["a1"])
    model.run_to(1)
    assert [load.served_mw for load in model.loads] == pytest.approx([136, 34])
    model.put_back(["a1"])
    model.run_model()
    assert model.result().by_cause == {"generation": pytest.approx((80, 1, 1))}


SET = [
    unit("1", "A", 100, None, setpoint_mw=90),
    unit("2", "A", 100, None, setpoint_mw=30),
    unit("3", "B", 140, None, setpoint_mw=0),
]


@pytest.mark.parametrize(
    ("load_mw", "out", "expected"),
    [
        (60, [], [45, 15, 0]),
        (160, [], [100, 46, 14]),  # unit 1 is full; its 20 MW go 60 : 140
        (120, ["1"], [0, 60, 60]),  # its 90 MW go 70 : 140
    ],
)
def test_case_dispatch(load_mw, out, expected):
    assert outputs({"A": 0, "B": load_mw}, SET, out, dispatch="case") == pytest.approx(expected)
