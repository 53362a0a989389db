import json
import runpy
import shlex
from pathlib import Path

import pytest

from gridfall.cli import main

STANDBY = "standby --mains-mtbf-h 2920 --mains-outage-min 25 --ups-mtbf-h 10000 --ups-repair-h 10"
CONTACTS = "contacts --weibull 1,0.5"
SUPPLY = "supply supply/bridge.csv --source T --consumer M"
PLANT = "supply supply/plant.csv --source T1 --source T2 --consumer Pumps --consumer Lathes"


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples")

    def run(command, *more):
        with pytest.raises(SystemExit) as stop:
            main([*shlex.split(command), *map(str, more)])
        return stop.value.code, *capsys.readouterr()

    return run


def document(run, command):
    code, out, _ = run(command, "--json")
    assert code == 0
    return json.loads(out)


def test_standby_json(run):
    found = document(run, STANDBY)
    assert (found["rule_of_thumb_mtbf_h"], round(found["exact_mtbf_h"])) == (2_920_000, 2_806_404)
    statistics = "--lost-min-per-year 33 --interrupting-share 0.44"
    found = document(run, STANDBY.replace("--mains-mtbf-h 2920", statistics))
    assert found["utility_interruptions_per_year"] == pytest.approx(1.32)
    assert found["mains_outages_per_year"] == pytest.approx(3)


def test_contacts_json(run):
    found = document(run, f"{CONTACTS} --series 2 --supply-v 24 --load-v 19 --current-a 0.5")
    truth = 21 * 2.718281828**-20
    assert found["failure_probability"]["mean"] == pytest.approx(truth, rel=1e-3)
    assert found["operations_between_failures"] == pytest.approx(1 / truth, rel=1e-3)


def test_supply_json(run):
    found = document(run, SUPPLY)["consumers"]["M"]
    assert (found["exact"], found["path_bound"]) == pytest.approx((0.7925688, 0.98017), abs=5e-6)
    assert ["feeder", "W1", "W3", "spur"] in found["minimal_paths"]
    assert ["W1", "W2"] in found["minimal_cuts"]


@pytest.mark.parametrize(
    ("command", "printed", "drawn"),
    [
        (f"{STANDBY} --battery-h 2", "Battery runs empty", "p/q = 1,000"),
        (f"{CONTACTS} --series 3 --limit-ohm 9 --classes 1,2", "Cumulative", "10 in series"),
        ("contacts --fit contacts/measured.csv", "fits best", "does not fit"),
        (
            f"{CONTACTS} --contact b=lognormal:1,1 --circuit-table contacts/bridge.csv "
            "--limit-ohm 4",
            "importance sampling",
            "lognormal:1,1",
        ),
        (f"{PLANT} --variant supply/plant_ring.csv", "Variants, best first", "Cabinet1"),
    ],
)
def test_tables_and_figures(run, tmp_path, command, printed, drawn):
    code, out, _ = run(command, "--figure", tmp_path / "f.svg")
    assert code == 0 and printed in out
    assert drawn in (tmp_path / "f.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{STANDBY} --battery-h -1", "battery_h is -1"),
        (f"{STANDBY} --mains-outage-h 1", "either --mains-outage-h or"),
        (f"{STANDBY} --figure a.doc", "end the name in"),
        (CONTACTS, "either --limit-ohm"),
        (f"{CONTACTS} --limit-ohm 1 --series 0", "series is 0"),
        (f"{CONTACTS} --limit-ohm 1 --classes 2,1", "must rise"),
        ("contacts --weibull 1 --limit-ohm 1", "SHAPE,SCALE_OHM"),
        (f"{SUPPLY} --consumer Q", "Unknown node 'Q'"),
        (f"{SUPPLY} --weight M=x", "must be a number"),
        (f"{PLANT} --variant supply/plant_ring.csv --criterion price=1", "Unknown criterion"),
    ],
)
def test_bad_input_exits_with_2(run, command, message):
    code, out, err = run(command)
    assert (code, out) == (2, "") and message in err


def test_the_standby_example_runs(run, capsys):
    runpy.run_path("standby/upgrades.py")
    assert capsys.readouterr().out.count("years between interruptions") == 5
