"""What a model's voltage plan is made for, and what there is to tell of it."""

from collections.abc import Iterator
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from gridfall.agents.base import Assembly
from gridfall.agents.schedule.planning import Planning
from gridfall.agents.voltage.must_run import KeptRunning
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.daily_plan import Hours, VoltagePlan, is_sound, plan_voltages
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.hourly_plan import plan_each_hour
from gridfall.networks.operation.ac.tuning import Means
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.arrays import Ints
from gridfall.networks.physics.steppers import steppers_of
from gridfall.text import count, listed, some_and_more

_PLANT_SHARES = (0.0, 0.5, 0.9)  # at which plants are planned for, if their output is drawn
_NOISE_SIGMAS = 3.0
_NAMED = 6
# A plan does not depend on these, so that the models of a study, and its trial, share one.
_WITHOUT_EFFECT = ("generator_failures", "line_failures", "look_ahead")


class Planned(NamedTuple):
    plan: VoltagePlan | None
    notes: list[str]
    doubt: str


_planned: LRUCache[Any, Planned] = LRUCache(16)
_lock = Lock()


def follow_voltage_plan(model: Assembly, flow: AcFlow, make_flow: Any) -> str:
    """Gives what is still wrong with the intact grid, as a clause; nothing if it is sound."""
    settings = model.parameters.to_dict().items()
    key = (
        (model.state.grid, model.case.fingerprint, model.scripted, model.plan),
        (len(model.state.loads), len(model.state.units), flow.arrays.sites["sheds_below"].max()),
        repr([item for item in settings if item[0] not in _WITHOUT_EFFECT]),
    )
    with _lock:
        planned = _planned.get(key)
    if planned is None:
        planned = _plan(model, flow, make_flow)
        with _lock:
            _planned[key] = planned
    model.notes += planned.notes
    if plan := planned.plan:
        sites = flow.arrays.sites
        own, planned_pu = sites["shunt"].imag, plan.table[:, len(sites) : 2 * len(sites)]
        sites["least_shunt"] = np.minimum(sites["least_shunt"], own + planned_pu.min(axis=0))
        sites["most_shunt"] = np.maximum(sites["most_shunt"], own + planned_pu.max(axis=0))
        flow.follow_plan(plan.weights, plan.levels, plan.table)
        if plan.must_run:
            KeptRunning(model, plan.must_run)
    return planned.doubt


def _plan(model: Assembly, flow: AcFlow, make_flow: Any) -> Planned:
    """More than the case's own load is what a study with `stress` asks about, so it is left be."""
    given, hours, means = model.parameters, _hours(model), _means(model)
    nothing = Planned(None, [], "")
    if given.stress != 1 or given.extra_load_mw:
        if not model.plan and _is_sound_unstressed(model, hours, means, make_flow):
            return nothing
        zones, levels = len(hours.weights), hours.levels
        hours.factors[:, :zones] += model.extra_factors()[:zones]
        most = max(levels.max(), 1) / max(given.stress, 1)
        hours.factors[:, :zones] *= np.minimum(most / hours.levels.clip(min=1e-9), 1)[:, None]
    if is_sound(flow, hours, means):
        return nothing
    plan = (plan_each_hour if model.plan else plan_voltages)(flow, hours, means)
    used = plan if plan.table.any() or plan.must_run else None
    return Planned(used, [*_notes(model, flow, plan)], _doubt(model, hours, plan))


def _is_sound_unstressed(model: Assembly, hours: Hours, means: Means, make_flow: Any) -> bool:
    state = GridState(model.state.grid, 1.0, model.dispatch.setpoints_mw, make_flow)
    flow: Any = state.load_flow
    for limit in "low", "high", "sheds_below":
        flow.arrays.sites[limit] = model.state.load_flow.arrays.sites[limit]  # type: ignore[attr-defined]
    factors = np.ascontiguousarray(hours.factors[:, : len(hours.weights) + 1])
    return is_sound(flow, hours._replace(factors=factors), means)


def _means(model: Assembly) -> Means:
    given, buses = model.parameters, model.case.buses
    says_which = (
        buses[["shunt_min_mvar", "shunt_max_mvar", "shunt_target_pu"]].notna().any(axis=None)
    )
    rule = model.dispatch.rule
    planned = rule in ("optimal", "secure", "hourly") or (rule, given.dispatch) == ("case", "auto")
    loading = given.alarm_level if planned and model.relays else np.inf
    assumes = given.ac_data != "given" and not says_which
    in_year = model.plan and not model.scripted and "maintenance" in model.case.attached
    in_maintenance = Planning(model).problem.unit_out if in_year else None
    return Means(steppers_of(model.case), assumes, loading, in_maintenance)


def _hours(model: Assembly) -> Hours:
    """They leave out all that is drawn, so that all years have one plan."""
    grid, profile, demand = model.state.grid, model.case.profile, model.demand
    loads, zones = grid.loads, len(grid.zones)
    sizes_mw = np.bincount(loads["column"], loads["peak"].clip(min=0), zones + 1)[:zones]
    weights = sizes_mw / (sizes_mw.sum() or 1)
    if model.scripted:
        factors = demand.factors[:1].copy()
        factors[:, :zones] -= model.extra_factors()[:zones]
        return Hours(factors, np.zeros(1, np.int64), weights, 0.0, True)
    hours = np.arange(len(profile))
    factors = demand.factors[np.searchsorted(demand.times_h, hours, "right") - 1]
    factors[:, :zones], noise = profile, _NOISE_SIGMAS * model.parameters.load_noise
    loaded = profile[:, sizes_mw > 0]
    alike = factors.shape[1] == zones + 1 and bool((loaded == loaded[:, :1]).all())
    measured = "plant_series" in model.case.attached
    if not (model.plan or (measured and model.parameters.plant_output in ("auto", "series"))):
        factors[:, zones + 1 :] = np.resize(_PLANT_SHARES, len(hours))[:, None]
    return Hours(factors, hours, weights, min(noise, 0.3), alike)


def _notes(model: Assembly, flow: AcFlow, plan: VoltagePlan) -> Iterator[str]:
    sites, grid = flow.arrays.sites, model.state.grid
    setpoints_pu, shunts_pu, moves_mw = np.split(plan.table, [len(sites), 2 * len(sites)], axis=1)
    done = []
    if moved := int((abs(setpoints_pu).max(axis=0) > 5e-4).sum()):
        done.append(
            f"moves {count(moved, 'set point')} by up to {abs(setpoints_pu).max():.3f} p.u."
        )
    if (mvar := BASE_MVA * abs(shunts_pu).sum(axis=1).max()) > 0.05:
        done.append(f"switches up to {mvar:,.1f} Mvar of shunts")
    if (mw := moves_mw.clip(min=0).sum(axis=1).max()) > 0.05:
        done.append(f"redispatches up to {mw:,.1f} MW")
    if plan.must_run:
        units, hours = ({*each} for each in zip(*plan.must_run, strict=True))
        names = some_and_more([grid.unit_ids[unit] for unit in sorted(units)], _NAMED)
        done.append(f"keeps idle units running in {count(len(hours), 'hour')} ({names})")
    if done:
        yield (
            f"To keep the intact grid within its limits, a voltage plan {listed(done)}; "
            "regulation=false turns it off."
        )
    shunts = sites["shunt"].imag + shunts_pu
    reactors_pu = (np.minimum(sites["least_shunt"], 0) - shunts).clip(min=0)
    beyond = (shunts < sites["least_shunt"] - 1e-6) | (shunts > sites["most_shunt"] + 1e-6)
    assumed = []
    if len(buses := np.flatnonzero(beyond.any(axis=0) & (sites["shunt"].imag != 0))):
        assumed.append(f"that the shunts can be switched at {_buses(model, buses)}")
    if len(buses := np.flatnonzero(reactors_pu.max(axis=0) > 1e-6)):
        mvar = BASE_MVA * reactors_pu.max(axis=0).sum()
        assumed.append(f"{mvar:,.1f} Mvar of switched reactors at {_buses(model, buses)}")
    if assumed:
        yield (
            f"Assumed {', and '.join(assumed)}. The case names no switched shunt, and its units "
            "alone cannot keep the voltage; ac_data=given takes it as it stands."
        )


def _buses(model: Assembly, buses: Ints) -> str:
    names = some_and_more([model.state.grid.bus_ids[bus] for bus in buses], _NAMED)
    return f"bus{'es' * (len(buses) > 1)} {names}"


def _doubt(model: Assembly, hours: Hours, plan: VoltagePlan) -> str:
    """Each hour is judged by the one of the nearest load that was tried."""
    if not plan.trouble or model.scripted:
        return ""
    grid, levels = model.state.grid, hours.levels
    failed = np.isin(plan.tried, [each.row for each in plan.trouble])
    if hours.alike:
        bad = hours.hours[np.interp(levels, levels[plan.tried], failed) > 0.5]
        amount = f"about {len(bad):,} of {len(hours.hours):,} hours"
    else:
        bad = np.sort(hours.hours[plan.tried[failed]])
        amount = f"{len(bad):,} of the {len(plan.tried):,} hours that were tried"
    worst_pu: dict[int, float] = {}
    for each in plan.trouble:
        for bus, pu in zip(each.buses.tolist(), each.voltages_pu.tolist(), strict=False):
            worst_pu[bus] = max(worst_pu.get(bus, pu), pu, key=lambda pu: abs(pu - 1))
    found = []
    if buses := sorted(worst_pu, key=lambda bus: -abs(worst_pu[bus] - 1)):
        names = [f"{grid.bus_ids[bus]} ({worst_pu[bus]:.3f} p.u.)" for bus in buses]
        names_text = some_and_more(names, _NAMED)
        found.append(
            f"the voltage is outside its limits at {count(len(buses), 'bus')}: {names_text}"
        )
    if weakest := [
        each.buses.item(0) for each in plan.trouble if not len(each.voltages_pu) and len(each.buses)
    ]:
        found.append(f"there is no solution, first at {_buses(model, np.unique(weakest))}")
    if lines := list(dict.fromkeys(line for each in plan.trouble for line in each.lines.tolist())):
        names_text = some_and_more([grid.line_ids[line] for line in lines], _NAMED)
        found.append(f"the current overloads {count(len(lines), 'branch')}: {names_text}")
    first = some_and_more([str(hour) for hour in bad.tolist()], _NAMED)
    return f"no voltage plan was found for {amount} ({first}), in which {'; and '.join(found)}"
