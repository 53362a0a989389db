"""What a model is made from: its seed, its year, and the grid that its parameters select."""

import inspect
import secrets
import warnings
from collections.abc import Callable
from numbers import Integral
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from gridfall.agents.second_feed import has_second_feeds
from gridfall.errors import InputError, whole_number
from gridfall.model import calm
from gridfall.model.parameters import Parameters
from gridfall.networks.case import Case
from gridfall.networks.operation.planning import additions, boundary
from gridfall.networks.operation.planning.setpoints import Dispatch, choose_dispatch
from gridfall.networks.physics.grid import Grid, grid_of


def studied_grid(
    case: Case, given: Parameters, why_hourly: str | None = None
) -> tuple[Grid, Dispatch]:
    """The grid with its study area, and the dispatch, which is planned for the whole of it."""
    whole, area = grid_of(case), boundary.zones_named(case, given.study_area)
    whole = whole.with_ties_by_row if given.ties == "rows" else whole
    if given.dispatch == "hourly" or why_hourly:
        dispatch = Dispatch("hourly", np.zeros(len(whole.units)), (*filter(None, [why_hourly]),))
    else:
        dispatch = choose_dispatch(whole, given.dispatch)
    if "switching" in given.allowed_remedies:
        x_pu = additions.COUPLER_X_PU[given.load_flow]
        whole = additions.with_sections(whole, given.bus_scheme, x_pu, area)
    if given.outside == "meshed":
        grid = boundary.meshed(whole, area, given.outside_x_pu, dispatch.rule, given.stress)
    else:
        grid = boundary.as_given(whole, area)
    if has_second_feeds(case, given):
        grid = additions.with_carriers(grid, len(case.buses))
    return grid.with_ties_by_row if given.ties == "rows" else grid, dispatch


def reason_to_plan(case: Case, given: Parameters, make_model: Callable[..., Any]) -> str | None:
    """Why dispatch=auto takes the hourly plan, if it does."""
    if given.dispatch != "auto":
        return None
    if "schedule" in case.attached:
        return "The case has a schedule, so dispatch=hourly follows that."
    trips = given.line_limits and given.curtailment == "operator"
    measured = "plant_series" in case.attached and given.plant_output in ("auto", "series")
    if trips and measured and _trips_by_itself(case, make_model):
        return (
            "With its plants' series and one dispatch for all hours, the case would trip lines "
            "with nothing failing, so dispatch=hourly."
        )
    return None


@cached(LRUCache(16), key=lambda case, _: case.fingerprint, lock=Lock())
def _trips_by_itself(case: Case, make_model: Callable[..., Any]) -> bool:
    """At the default settings, so that all points of a sweep get one rule."""
    rule = choose_dispatch(grid_of(case), "auto").rule
    try:
        model = make_model(case, 1, 1, dispatch=rule, **calm.NOTHING_FAILS)
    except InputError:  # its series serves a scripted disturbance, but no year
        return False
    return calm.first_trouble(model, losses=False) is not None


def seed_from(run_seed: Any, rng: Any) -> int:
    if run_seed is None and rng is None:
        return secrets.randbits(32)
    if run_seed is None and not isinstance(rng, Integral):
        return int(np.random.default_rng(rng).integers(2**32))
    return whole_number("seed", rng if run_seed is None else run_seed, least=0)


def year_from(year: Any, run_seed: Any) -> int:
    """Under one `run_seed`, the iterations of `mesa.batch_run` are the years from 1 on."""
    iteration = 0 if run_seed is None else _batch_iteration()
    if year is None:
        return 1 + iteration
    if iteration:
        warnings.warn(
            "run_seed and year fix a simulated year, so each iteration of batch_run repeats it. "
            "Leave out year, or give a range of years and no iterations.",
            stacklevel=3,
        )
    return whole_number("year", year, 1)


def _batch_iteration() -> int:
    """Mesa does not tell a model which iteration it is, so this looks at the caller."""
    frame = inspect.currentframe()
    for _ in range(12):
        if frame is None:
            break
        if frame.f_globals.get("__name__") == "mesa.batchrunner":
            return int(frame.f_locals.get("iteration", 0))
        frame = frame.f_back
    return 0
