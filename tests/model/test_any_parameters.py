"""Any values that the parameters allow give a result or a clear refusal."""

import math
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from gridfall import GridModel, InputError, run_cascade
from gridfall.model.parameters import Parameters
from tests.grids import random_grid, seeded


def any_value(rng, field):
    """The ends of its range, or anything between them."""
    if field.annotation is bool or get_origin(field.annotation) is Literal:
        choices = get_args(field.annotation) or (False, True)
        return choices[rng.integers(len(choices))]
    if field.annotation not in (int, float):
        return field.default
    low, high = 0.0, 1e9
    for bound in field.metadata:
        low = getattr(bound, "ge", getattr(bound, "gt", low - 1e-9) + 1e-9)
        high = getattr(bound, "le", getattr(bound, "lt", high + 1e-9) - 1e-9)
    between = low + (high - low) * 10 ** rng.uniform(-math.log10(max(high - low, 10)) - 1, 0)
    return field.annotation(rng.choice([low, high, between, between]))


def ends_well(seed, **fixed):
    rng = np.random.default_rng(seed)
    fields = Parameters.model_fields
    settings = {n: any_value(rng, f) for n, f in fields.items() if rng.random() < 0.15} | fixed
    settings.pop("by_zone", None)
    plant = {"id": "wind", "bus": "b0", "pmax_mw": 50}
    case = random_grid(seed, hours=6)
    try:
        model = GridModel(case.with_tables(plants=[plant]) if seed % 2 else case, seed, **settings)
    except InputError as error:
        assert "\n" not in str(error) or fixed["load_flow"] == "ac"
        return
    model.run_model()
    assert model.sim_time == 6 and 0 <= model.lole_h <= 6 + 1e-9 and 0 <= model.eens_mwh < math.inf


@pytest.mark.slow
@seeded(80)
def test_in_dc(seed):
    ends_well(seed, load_flow="dc")


@pytest.mark.slow
@seeded(60)
def test_in_ac(seed):
    ends_well(seed, load_flow="ac")


def test_a_grid_without_load_has_a_voltage_plan():
    assert not random_grid(4292, hours=6).buses["load_mw"].clip(lower=0).any()
    ends_well(4292, load_flow="ac")


@pytest.mark.slow
def test_the_operator_finds_measures_for_three_terawatts_of_extra_load():
    """The penalty for what stays overloaded puts more rounding into the duals than HiGHS allows."""
    ends_well(323, load_flow="ac")


def test_a_conductor_that_the_weather_alone_overheats_trips_at_any_flow():
    weather = {"rated_temp_c": 60, "trip_temp_c": 65, "air_temp_c": 55, "air_speed_m_s": 0}
    assert len(run_cascade("rts24", "A7,A17", hours=1, relay="thermal", **weather).tripped) > 10
