import json

import numpy as np
import pytest
from scipy.optimize import brentq

from gridfall import GridModel, InputError
from gridfall.cli import main
from gridfall.studies.diagnosis.credit import capacity_credit, with_more, with_unit
from tests.grids import HELD, grid, two_buses, unit

PROFILE = np.linspace(0.5, 1, 48)


def frail():
    units = [unit(name, "A", 40, mttf_h=9, mttr_h=1) for name in "123"]
    return grid({"A": 100}, [], units, profile=PROFILE)


@pytest.mark.parametrize("index", ["eens_mwh", "lole_h"])
def test_a_perfect_unit_gets_its_own_capacity(index):
    improved = with_unit(frail(), unit("new", "A", 17))
    credit = capacity_credit(frail(), improved, 20, index=index)
    assert credit.elcc_mw.mean == 17 and credit.elcc_mw.ci95 == pytest.approx((17, 17))


@pytest.mark.slow
def test_a_frail_unit_gets_what_convolution_gives():
    def eens(extra_mw, new_mw):
        chances = np.outer([0.001, 0.027, 0.243, 0.729], [0.2, 0.8]).ravel()
        capacity = np.add.outer([0, 40, 80, 120], [0, new_mw]).ravel()
        return np.maximum(100 * PROFILE[:, None] + extra_mw - capacity, 0).sum(0) @ chances

    exact = brentq(lambda extra_mw: eens(extra_mw, 30) - eens(0, 0), 0, 30)
    improved = with_unit(frail(), unit("new", "A", 30, mttf_h=4, mttr_h=1))
    elcc_mw = capacity_credit(frail(), improved, 100, **HELD).elcc_mw
    assert abs(elcc_mw.mean - exact) < 3 * elcc_mw.stderr < 0.1 * exact


def test_a_store_is_worth_what_its_energy_allows():
    # Short by 10 MW for 4 h. With x MW more, 4 x MWh more are short, and the store has 20.
    case = grid({"A": 100}, [], [unit("G", "A", 90)], profile=[0.5, 1, 1, 1, 1, 0.5])
    improved = case.with_tables(storage=[{"id": 1, "bus": "A", "power_mw": 30, "energy_mwh": 20}])
    assert capacity_credit(case, improved, 2, **HELD).elcc_mw.mean == pytest.approx(5, abs=0.06)


def test_added_tables_join_those_of_the_grid():
    def plant(name, mw):
        series = {"time": ["2020-01-01 00:00", "2020-01-01 01:00"], name: [mw, mw]}
        return {"plants": [{"id": name, "bus": "B", "pmax_mw": 50}], "plant_series": series}

    case = two_buses().with_tables(**plant("old", 10))
    model = GridModel(with_more(case, **plant("new", 30)), hours=1)
    assert model.generators[0].output_mw == pytest.approx(150 - 10 - 30)
    with pytest.raises(InputError, match="'old' in its plants already"):
        with_more(case, **plant("old", 30))


def test_a_grid_that_loses_nothing_has_no_credit_to_give():
    with pytest.raises(InputError, match="lost no load in 2 years"):
        capacity_credit(two_buses(), with_unit(two_buses(), unit("new", "B", 5)), 2)


@pytest.mark.parametrize(
    ("addition", "code", "expected"),
    [
        (["--unit", "18,100", "--set", "stress=1.1"], 0, 100),
        (["--unit", "18"], 2, "BUS,MW"),
        (["--wind", "81,100"], 2, "Unknown bus '81'"),
        (["--add", "plant=x.csv"], 2, "Did you mean 'plants'"),
        ([], 2, "Say what is added"),
    ],
)
def test_the_command(capsys, addition, code, expected):
    options = ["--years", "6", "--workers", "1", "--json", "--set", "line_limits=false"]
    with pytest.raises(SystemExit) as stop:
        main(["credit", "rts24", *addition, *options, "--set", "line_failures=false"])
    out, err = capsys.readouterr()
    assert stop.value.code == code
    if code:
        assert expected in err
    else:
        assert json.loads(out)["elcc_mw"]["mean"] == pytest.approx(expected)


def test_a_perfect_unit_gets_its_own_capacity_under_an_hourly_plan():
    improved = with_unit(frail(), unit("new", "A", 17))
    credit = capacity_credit(frail(), improved, 5, preset="operated")
    assert credit.elcc_mw.mean == pytest.approx(17)
