import json

import pytest

from gridfall.cli import main
from gridfall.networks.case.italy import SETTINGS
from gridfall.networks.formats.folder import write_folder
from tests.grids import grid, line, unit

CASCADE = ["cascade", "rts24", "--outage", "A25-1,A25-2"]


def call(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()


def test_the_timeline_tells_minute_component_what_and_why(capsys):
    code, out, _ = call(capsys, *CASCADE)
    assert code == 0
    (trip, *_) = (row for row in out.splitlines() if " trips " in row)
    assert trip.split()[1:5] == ["0.0", "line", "A27", "trips"]
    assert "767 MW, 153% of its rating" in trip
    assert "Unserved:" in out
    assert "line A29" not in out and "not shown: 3." in out


def test_json_and_settings_from_a_file_and_the_command_line(capsys, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text('trip_min = 3\ntrip_max = 3\n[response_min]\n"1" = 50\n', "utf-16")
    options = "--config", config, "--set", "response_min.1=7.5", "--hours", 1, "--json"
    document = json.loads(call(capsys, *CASCADE, *options)[1])
    assert document["tripped"] == []
    (order,) = (event for event in document["events"] if event["kind"] == "measures")
    assert (order["time_h"], order["component"]) == (0.125, "1")
    assert document["unserved_mwh"] == pytest.approx(0.875 * document["peak_unserved_mw"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cascade", "rts69", "--outage", "A1"], "rts96"),
        (["cascade", "rts24", "--outage", "a27"], "Did you mean 'A27'"),
        (["cascade", "rts24", "--outage", ","], "at least one"),
        ([*CASCADE, "--set", "stres=2"], "Did you mean 'stress'"),
        ([*CASCADE, "--set", "stress"], "KEY=VALUE"),
        ([*CASCADE, "--set", "trip_min=1.5"], "up to trip_max"),
        ([*CASCADE, "--set", "plants=missing.csv"], "missing.csv"),
        ([*CASCADE, "--hours", "-1"], "above 0"),
        ([*CASCADE, "--seed", "-1"], "from 0"),
        ([*CASCADE, "--config", "missing.toml"], "missing.toml"),
        ([*CASCADE, "--config", __file__], "not valid TOML"),
    ],
)
def test_bad_input(capsys, arguments, message):
    code, out, err = call(capsys, *arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_parameters_lists_unit_default_and_meaning(capsys):
    (row,) = (
        row for row in call(capsys, "parameters")[1].splitlines() if row.startswith("review_")
    )
    assert row.split()[:4] == ["review_min", "60", "min", "Measures"]


def test_a_table_named_in_a_config_file_lies_beside_it(capsys, tmp_path):
    (tmp_path / "stores.csv").write_text("id,bus,power_mw,energy_mwh\nS,8,400,999")
    (tmp_path / "settings.toml").write_text('storage = "stores.csv"')
    assert "store S" in call(capsys, *CASCADE, "--config", tmp_path / "settings.toml")[1]


def test_flow_names_the_settings_that_it_ignores(capsys):
    _, _, err = call(capsys, "flow", "rts24", "--set", "stress=1.1", "--set", "extra_load_mw=9")
    assert "not extra_load_mw." in err


ITALY = ["cascade", "italy2003", "--outage", "Mettlen-Lavorgo", "--hours", 0.5]
ITALY += [word for item in SETTINGS.items() for word in ("--set", "{}={}".format(*item))]


def test_the_timeline_has_names_and_the_seconds_of_a_transient(capsys):
    words = " ".join(call(capsys, *ITALY)[1].split())
    assert "line SS (Sils–Soazza) is in alarm" in words
    assert "23.9 + 1.18 s shedding stage 1 sheds 2,055.0 MW" in words
    assert "units G5, G6, G9 and 5 more trip with 13,550.0 MW" in words
    assert "island IT 27,400 -6,350 47.50 5.45 27,400 dark" in words


def test_json_has_the_keys_of_what_is_switched_on(capsys):
    plain = json.loads(call(capsys, *CASCADE, "--json")[1])
    assert not plain.keys() & {"transients", "buses", "exchange_lost_mwh"}
    assert list(plain["unserved_by_cause_mwh"]) == ["generation", "splitting", "operator"]
    italy = json.loads(call(capsys, *ITALY, "--set", "study_area=IT CH", "--json")[1])
    assert italy["unserved_by_cause_mwh"]["frequency"] == pytest.approx(italy["unserved_mwh"])
    assert [each["dark"] for each in italy["transients"]] == [False, True]
    assert italy["exchange_lost_mwh"] == 0
    assert italy["names"]["line"]["SS"] == "Sils–Soazza"


def test_a_player_replaces_no_file_of_the_users_without_force(capsys, tmp_path):
    page = tmp_path / "notes.html"
    page.write_text("mine")
    arguments = "cascade", "rbts", "--outage", "L9", "--html", page
    code, out, err = call(capsys, *arguments)
    assert (code, out, page.read_text()) == (2, "", "mine") and "--force" in err
    code, out, _ = call(capsys, *arguments, "--force", "--json")
    assert code == 0 and json.loads(out)["peak_unserved_mw"] == 20
    assert page.read_text(encoding="utf-8").startswith("<!doctype html>")
    assert "ends in .gif" in call(capsys, *arguments[:4], "--animation", page)[2]


def test_flow_names_a_remote_control_at_the_reference_bus(capsys, tmp_path):
    units = [unit("G", "A", 200, regulated_bus="B")]
    write_folder(grid({"A": 0, "B": 50}, [line("L", "A", "B")], units), tmp_path)
    assert "regulated_bus of 1 unit (G) is not used" in call(capsys, "flow", tmp_path, "--ac")[2]
    assert "regulated_bus" not in call(capsys, "flow", tmp_path)[2]
