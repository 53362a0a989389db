"""Wind and temperature, against closed forms and calculation by hand."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from gridfall import GridModel, InputError, load_case
from gridfall.agents.weather.geography import distance_km, travelled
from gridfall.agents.weather.hurricane import Vortex
from tests.grids import grid, line, seeded, unit, with_random_mechanisms, year_of
from tests.storms import BRITTLE, ONLY_WEATHER, gale_file, series_file, star, times_of

KM_PER_DEGREE = 6371 * math.pi / 180


def felled(model):
    return {event.component for event in model.events if event.kind == "failure"}


def test_a_line_of_100_towers_falls_in_45_m_s_with_the_chance_found_by_hand(tmp_path):
    tower = norm.cdf(math.log(45 / 80) / 0.25)
    assert (round(tower, 5), round(chance := 1 - (1 - tower) ** 100, 3)) == (0.01068, 0.658)
    case = star({f"b{n}": (0, 35) for n in range(250)}, hours=3)
    weather = series_file(tmp_path, wind_m_s=[45] * 3)
    years = [year_of(case, year=year, weather=weather, **ONLY_WEATHER) for year in range(1, 17)]
    lines = np.mean([len(felled(year)) for year in years]) / 250
    towers = np.mean([year.result().tallies["towers_fallen"] for year in years]) / 250
    assert lines == pytest.approx(chance, abs=3 * math.sqrt(chance * (1 - chance) / 4000))
    assert towers == pytest.approx(100 * tower, abs=3 * math.sqrt(100 * tower / 4000))


def test_the_same_towers_fall_at_any_time_step_and_in_a_wind_of_any_length(tmp_path):
    case, found = star({f"b{n}": (0, 35) for n in range(40)}, hours=12), []
    for step_min, rows in (60, 2), (60, 12), (5, 144):
        weather = series_file(tmp_path, step_min, f"{rows}.csv", wind_m_s=[45] * rows)
        settings = ONLY_WEATHER | {"load_step_min": step_min}
        found.append(felled(year_of(case, weather=weather, **settings)))
    assert 10 < len(found[0]) < 40 and found[0] == found[1] == found[2]


def test_twin_circuits_fall_and_return_together_and_a_cable_stands(tmp_path):
    lines = [line(name, "A", "B", length_km=2) for name in ("L1", "L2")]
    lines.append(line("K", "A", "B", length_km=2, kind="cable"))
    case = grid({"A": 0, "B": 10}, lines, [unit("G", "A", 50)])
    model = year_of(case, weather=gale_file(tmp_path), tower_repair_h=3, **BRITTLE, **ONLY_WEATHER)
    assert times_of(model, "failure") == [(0.8, "L1"), (0.8, "L2")]
    assert times_of(model, "repair") == [(9.6, "L1"), (9.6, "L2")]  # 3.6 h, and two towers


def test_a_bus_has_its_own_wind_or_else_that_of_its_zone(tmp_path):
    lines = [line(f"L{bus}", "hub", bus, length_km=2) for bus in "ABC"]
    loads, zones = dict.fromkeys(("hub", *"ABC"), 1), {"B": "2", "C": "2"}
    case = grid(loads, lines, [unit("G", "hub", 50)], zones)
    winds = {"wind_m_s": [9, 9], "wind_m_s__zone__2": [50, 50], "wind_m_s__bus__C": [9, 9]}
    model = year_of(case, weather=series_file(tmp_path, **winds), **BRITTLE, **ONLY_WEATHER)
    assert felled(model) == {"LB"} and model.result().tallies["towers_fallen"] == 1


def test_hardening_saves_its_lines_and_leaves_the_other_failures_as_they_were(tmp_path):
    case = star({f"b{n}": (0, 35) for n in range(30)}, hours=3)
    settings = {"weather": series_file(tmp_path, wind_m_s=[45] * 3), **ONLY_WEATHER}
    before = felled(year_of(case, **settings))
    hardened = sorted(before)[:5]
    rows = [{"id": name, "tower_wind_m_s": 200} for name in hardened]
    assert felled(year_of(case.with_tables(fragility=rows), **settings)) == before - {*hardened}


def test_a_wind_plant_stops_above_its_cut_out_speed(tmp_path):
    case = star({"A": (10, 1)}).with_tables(
        plants=[{"id": kind, "bus": "A", "pmax_mw": 5, "kind": kind} for kind in ("wind", "solar")]
    )
    model = year_of(case, weather=gale_file(tmp_path), wind_damage=False, **ONLY_WEATHER)
    assert times_of(model, "cut_out") + times_of(model, "cut_out_end") == [
        (0.5, "wind"),
        (3.5, "wind"),
    ]


@pytest.mark.parametrize(
    ("kind", "celsius", "usual", "expected"),
    [
        ("gas_turbine", -15, 2.2, 19.9),
        ("nuclear", 35, 1.9, 12.4),
        ("coal", -7.5, 8.3, (11.2 + 9.9) / 2),
        ("hydro", -15, 5.2, 2 * 7.0),  # twice as frail as the table's unit
        ("coal", 10, 8.3, 8.3),
    ],
)
def test_a_unit_is_out_as_often_as_the_table_says(tmp_path, kind, celsius, usual, expected):
    units, hours = 40, 600
    data = {"kind": kind, "mttr_h": 2, "mttf_h": 2 * (100 - usual) / usual}
    fleet = [unit(f"G{n}", "A", 10, **data) for n in range(units)]
    case = grid({"A": 1}, [], fleet, profile=(1.0,) * hours)
    model = year_of(case, weather=series_file(tmp_path, temp_c=[celsius] * hours), load_noise=0)
    signs = {"failure": 1, "repair": -1}
    out_h = sum(signs.get(event.kind, 0) * (hours - event.time_h) for event in model.events)
    share = expected / 100
    error = math.sqrt(2 * share * (1 - share) ** 2 * 2 / (units * hours))  # of a two-state chain
    assert out_h / (units * hours) == pytest.approx(share, abs=3 * error)


def test_hot_air_trips_a_thermal_relay_that_holds_in_the_cold(tmp_path):
    case = grid({"A": 0, "B": 135}, [line("L", "A", "B")], [unit("G", "A", 300)])
    settings = {"relay": "thermal", "operator": False, **ONLY_WEATHER}
    weather = series_file(tmp_path, temp_c=[0] * 5 + [40] * 19)
    first_h, _ = times_of(year_of(case, weather=weather, **settings), "trip")[0]
    assert 5 < first_h < 6  # in air of 40 °C, 129% settle at the trip temperature


def test_a_temperature_that_nothing_feels_is_named(tmp_path):
    weather = series_file(tmp_path, temp_c=[0, 0])
    notes = GridModel(star({"A": (1, 1)}), weather=weather, **ONLY_WEATHER).notes
    assert any("temperature is not used" in note for note in notes)


def vortex(wind_m_s, north_km_h=0.0, lat=28.0):
    ends = {0: lat, 1: lat + north_km_h / KM_PER_DEGREE}
    track = [{"hour": h, "lat": at, "lon": -90.0, "wind_m_s": wind_m_s} for h, at in ends.items()]
    return Vortex.at(track, np.zeros(1))


def along_the_parallel(storm, east_km):
    lat, lon = storm.eye[0]
    lons = lon + np.asarray(east_km) / KM_PER_DEGREE / math.cos(math.radians(lat))
    return storm.sustained_m_s(np.column_stack([np.full(len(lons), lat), lons]))[0]


@pytest.mark.parametrize("wind_m_s", [20, 35, 50, 80])
@pytest.mark.parametrize(("north_km_h", "lat"), [(0, 28), (30, 28), (30, -18)])
def test_the_profile_gives_the_tracks_own_maximum_on_the_right_side(wind_m_s, north_km_h, lat):
    east_km = np.arange(-300, 300, 0.25)
    wind = along_the_parallel(vortex(wind_m_s, north_km_h, lat), east_km)
    assert wind.max() == pytest.approx(wind_m_s, rel=0.005)
    assert wind[east_km == 0] < 0.1
    assert not north_km_h or np.sign(east_km[wind.argmax()]) == np.sign(lat)


def test_the_profile_is_the_published_one_at_two_radii_worked_by_hand():
    # 45 m/s at 28° are 50 m/s aloft: R = 34.31 km, n = 1.0203, X = 269.4 km and A = 0.1354.
    inner = 45 * (10 / 34.31) ** 1.0203
    outer = 45 * (0.8646 * math.exp(-55.69 / 269.4) + 0.1354 * math.exp(-55.69 / 25))
    assert along_the_parallel(vortex(45), [10, 90]) == pytest.approx([inner, outer], rel=1e-3)


def test_outlines_and_diameters_lie_where_the_wind_has_their_speed():
    storm = vortex(45)
    ring, nothing = storm.outlines([25, 46])
    assert storm.sustained_m_s(ring)[0] == pytest.approx(25, abs=0.3) and not len(nothing)
    assert along_the_parallel(storm, storm.diameter_km(25) / 2) == pytest.approx(25, abs=0.3)


def test_distances_hold_across_the_date_line():
    east = travelled(np.array([0.0, 179.5]), np.array([math.pi / 2]), np.array([KM_PER_DEGREE]))
    assert distance_km(east, np.array([[0.0, -179.5]])) == pytest.approx(0, abs=1e-6)


def test_a_hurricane_fells_the_towers_under_its_eye_wall_and_none_far_away():
    places = {"lat": dict.fromkeys("ABCD", 30), "lon": {"A": -90.5, "B": -89.5, "C": -80, "D": -79}}
    lines = [line("near", "A", "B"), line("far", "C", "D")]
    units = [unit("GA", "A", 50), unit("GC", "C", 50)]
    case = grid(dict.fromkeys("ABCD", 1), lines, units, profile=(1.0,) * 72, **places)
    track = [{"hour": h, "lat": lat, "lon": -90, "wind_m_s": 45} for h, lat in ((0, 25), (50, 35))]
    model = year_of(case.with_tables(storm_track=track), **BRITTLE, **ONLY_WEATHER)
    assert felled(model) == {"near"} and model.result().tallies["towers_fallen"] == 96  # its km
    fall = next(event for event in model.events if event.kind == "failure")
    assert [model.events[cause].kind for cause in fall.causes] == ["storm"]


def test_mild_weather_changes_nothing(tmp_path):
    case = load_case("rts24")
    weather = series_file(tmp_path, wind_m_s=[5] * 8736, temp_c=[10] * 8736)
    plain, mild = year_of(case), year_of(case, weather=weather)
    assert [(e.kind, e.component) for e in mild.events] == [
        (e.kind, e.component) for e in plain.events
    ]
    assert mild.eens_mwh == pytest.approx(plain.eens_mwh)


def test_a_line_whose_length_cannot_be_known_is_refused(tmp_path):
    case = grid({"A": 0, "B": 1}, [line("L", "A", "B")], [unit("G", "A", 5)])
    with pytest.raises(InputError, match=r"towers of 1 line \(L\).*length_km"):
        GridModel(case, weather=gale_file(tmp_path))


@pytest.mark.slow
@seeded(25)
def test_weather_combines_with_every_mechanism_and_with_the_look_ahead(tmp_path_factory, seed):
    (case, settings), rng = with_random_mechanisms(seed), np.random.default_rng(seed)
    case = case.from_tables(
        case.name,
        case.buses,
        case.branches.assign(length_km=10.0),
        case.generators.assign(kind="gas"),
        case.profile,
    ).with_tables(**case.attached)
    columns = {"wind_m_s": 60 * rng.random(48) ** 4, "temp_c": rng.uniform(-15, 35, 48)}
    settings |= {
        "weather": series_file(tmp_path_factory.mktemp("weather"), **columns),
        "tower_repair_h": 1,
        "repair_order": rng.choice(["first_come", "most_load"]).item(),
        "frequency": seed % 3 == 0,
    }
    quick, plain = (year_of(case, seed, look_ahead=ahead, **settings) for ahead in (True, False))
    assert [str(event) for event in quick.events] == [str(event) for event in plain.events]
    assert quick.eens_mwh == pytest.approx(plain.eens_mwh)
