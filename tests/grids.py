"""Small grids for the tests."""

from zlib import crc32

import numpy as np
import pytest

from gridfall import Case, GridModel
from gridfall.agents import Stage

HELD = {"load_noise": 0, "load_step_min": 60}


def seeded(examples, quick=None):
    """Run a test with so many values of `seed`. They depend on nothing but its name.

    If only so many are `quick`, the others run with the slow tests.
    """

    def decorate(test):
        first = crc32(test.__name__.encode()) % 10**6
        seeds = range(first, first + examples)
        slow = [pytest.param(seed, marks=pytest.mark.slow) for seed in seeds[quick or examples :]]
        return pytest.mark.parametrize("seed", [*seeds[:quick], *slow])(test)

    return decorate


def line(name, start, end, rating_mw=100, x_pu=0.1, **more):
    return dict(id=name, from_bus=start, to_bus=end, x_pu=x_pu, rating_mw=rating_mw, **more)


def unit(name, bus, pmax_mw, priority=1, **more):
    return dict(id=name, bus=bus, pmax_mw=pmax_mw, priority=priority, **more)


def grid(loads, lines, units, zones=None, profile=(1.0,) * 24, **bus_columns):
    """`loads`, `zones` and further columns are dicts by bus."""
    columns = {"zone": dict.fromkeys(loads, "1") | (zones or {}), **bus_columns}
    buses = [
        {"id": bus, "load_mw": load_mw, **{k: v[bus] for k, v in columns.items() if bus in v}}
        for bus, load_mw in loads.items()
    ]
    return Case.from_tables("test", buses, lines, units, list(profile))


def two_buses(zones=1, lines=2, load_mw=150, local_mw=40, **more):
    """A has a 300 MW unit. B has the load and a small unit that runs second."""
    return grid(
        {"A": 0, "B": load_mw},
        [line(f"L{n}", "A", "B") for n in range(1, lines + 1)],
        [unit("GA", "A", 300), unit("GB", "B", local_mw, 2)],
        {"B": str(zones)},
        **more,
    )


def year_of(case, seed=1, listener=None, **settings):
    model = GridModel(case, seed, **settings)
    if listener:
        model.subscribe(Stage.RECORD, listener)
    model.run_model()
    return model


def trip_at(level):
    return {"trip_min": level, "trip_max": level}


def story(events, *kinds):
    """Minute, kind and component of the events of these kinds."""
    return [(round(e.time_h * 60, 2), e.kind, e.component) for e in events if e.kind in kinds]


def random_grid(seed, hours=48):
    """A frail grid of up to 8 buses, with all that real cases hold, in which much happens."""
    rng = np.random.default_rng(seed)
    count, odd = rng.integers(1, 9), rng.random() < 0.5

    def sometimes(value, usual=0.0):
        return value if odd and rng.random() < 0.2 else usual

    buses = [
        {
            "id": f"b{n}",
            "zone": str(rng.integers(1 + seed % 3)),
            "load_mw": sometimes(-rng.uniform(0, 60), rng.choice([0, 30, rng.uniform(0, 90)])),
            "shunt_mw": sometimes(rng.uniform(-2, 5)),
        }
        for n in range(count)
    ]
    ends = [(n, rng.integers(n)) for n in range(1, count) if sometimes(False, True)]
    ends += [rng.choice(count, 2, replace=False) for _ in range(rng.integers(count) * (count > 1))]
    strength = rng.choice([1, 1, 3])
    lines = [
        line(
            f"l{n}",
            f"b{start}",
            f"b{end}",
            sometimes(0, strength * rng.choice([60, rng.uniform(20, 120)])),
            rng.choice([0.1, rng.uniform(0.02, 0.3)]),
            tap=sometimes(rng.uniform(0.9, 1.1)),
            shift_deg=sometimes(rng.uniform(-8, 8)),
            failures_per_year=rng.choice([20, 200]),
            repair_h=rng.uniform(0.2, 5),
        )
        for n, (start, end) in enumerate(ends)
    ]
    units = [
        unit(
            f"g{n}",
            f"b{rng.integers(count)}",
            (pmax_mw := rng.choice([0, 60, 150, rng.uniform(10, 200)])),
            rng.integers(1, 4),
            setpoint_mw=pmax_mw * rng.choice([0, 1, rng.random()]),
            mttf_h=rng.uniform(10, 100),
            mttr_h=rng.uniform(1, 10),
        )
        for n in range(rng.integers(1, 2 * count + 3))
    ]
    profile = 0.7 + 0.3 * np.sin(np.arange(hours) / 4 + rng.uniform(0, 6))
    profile[rng.integers(hours)] = sometimes(0.0, 1.0)
    return Case.from_tables(f"random {seed}", buses, lines, units, profile.tolist())


def random_settings(seed):
    rng = np.random.default_rng([seed, 1])
    choices = {
        "relay": ["threshold", "threshold", "delayed"],
        "dispatch": ["merit", "merit", "case"],
        "operator": [True, True, True, False],
        "stress": [0.6, 1, 1.3],
        "load_noise": [0, 0.02, 0.2],
        "load_step_min": [7, 10, 10, 60],
        "response_min": [0, 10, 15],
        "trip_min": [0.9, 1, 1.4],
        "reclose_retry_min": [20, 60],
    }
    return {name: values[rng.integers(len(values))] for name, values in choices.items()}


def with_random_mechanisms(seed):
    """A random grid and settings, with each optional mechanism on half of the time."""
    case, settings = random_grid(seed), random_settings(seed)
    rng = np.random.default_rng([seed, 2])
    buses, names = case.buses["id"], [*case.branches["id"], *case.generators["id"]]
    tables = {
        "plants": [
            {"id": kind, "kind": kind, "bus": rng.choice(buses), "pmax_mw": rng.uniform(20, 200)}
            for kind in ("wind", "solar")
        ],
        "storage": [
            {"id": n, "bus": rng.choice(buses), "power_mw": 30, "energy_mwh": rng.uniform(1, 90)}
            for n in "12"
        ],
        "maintenance": [
            {"id": rng.choice(names), "start_h": start_h, "duration_h": rng.uniform(1, 12)}
            for start_h in (0, 10, 11.5, 44, None)
        ],
    }
    options = [
        {"relay": "thermal"},
        {"hidden_failure": 0.1},
        {"tower_failures_per_year": 200, "tower_repair_h": 2},
        {"substation_failures_per_year": 50},
        {"storms_per_year": 300, "storm_h": 4, "storm_share": rng.choice([0.5, 1])},
        {"missed_alarm": 0.4, "response_spread": 0.7},
        {"repair_crews": 1},
        {"plant_time_min": 30},
    ]
    for option in options:
        settings |= option if rng.random() < 0.5 else {}
    return case.with_tables(**{k: v for k, v in tables.items() if rng.random() < 0.5}), settings
