"""What `load_flow=ac` adds to a model: the AC load flow, and the agents that answer it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from gridfall.agents.base import Assembly, Stage
from gridfall.errors import InputError
from gridfall.networks.case import Case
from gridfall.networks.operation.load_flow import UNSOLVED
from gridfall.networks.physics.ac_controls import Regulation
from gridfall.networks.physics.arrays import Floats, Ints
from gridfall.text import count, natural_order, some_and_more

_NAMED = 6


def load_flow_for(parameters: Any) -> Callable[[Any], Any]:
    # Only now, so that a DC study neither loads nor compiles any of it.
    from gridfall.networks.operation.ac.voltage_plan import planned_flow

    given = {"stress": parameters.stress, "data": parameters.ac_data, "rule": parameters.dispatch}
    given |= {"margin_pu": parameters.relief_margin_pu, "regulation": regulation_of(parameters)}
    return partial(planned_flow, **given)


def regulation_of(parameters: Any) -> Regulation:
    shares = parameters.load_current_share, parameters.load_admittance_share
    return Regulation(parameters.regulation, *shares)


def case_for(case: Case, parameters: Any) -> Case:
    """With the assumed ratings that suit its load flow."""
    if parameters.load_flow != "ac" or not parameters.regulation:
        return case
    from gridfall.networks.preparation.ac_ratings import rated_for_ac

    return rated_for_ac(case, parameters.ac_data)


def add_voltage(model: Assembly) -> None:
    from gridfall.agents.voltage.collapse import Collapse
    from gridfall.agents.voltage.pickup import PickupCheck
    from gridfall.agents.voltage.planning import follow_voltage_plan
    from gridfall.agents.voltage.watch import VoltageWatch
    from gridfall.agents.voltage.withdrawal import Withdrawal
    from gridfall.networks.physics.steppers import settle_steppers, steppers_of

    flow: Any = model.state.load_flow
    given, sites, outside = model.parameters, flow.arrays.sites, ~model.state.inside
    sites["low"][outside], sites["high"][outside] = 0.0, np.inf
    watch = VoltageWatch(model)
    model.notes += flow.notes
    steppers = steppers_of(model.case) if given.regulation else ()
    # The operator leaves an automatic shunt to its controller.
    automatic = [stepper.site for stepper in steppers if not stepper.lines]
    sites["least_shunt"][automatic] = sites["most_shunt"][automatic] = sites["shunt"][
        automatic
    ].imag
    if given.regulation:
        _note_local_units(model, flow)
        unstressed = load_flow_for(given.model_copy(update={"stress": 1.0}))
        watch.doubt = follow_voltage_plan(model, flow, unstressed)
    flow.arrays.progress["capped"] = given.regulation and not given.overvoltage_pu
    intact_pu = _check_intact_grid(model, flow, watch.pickup_pu, steppers)
    if steppers and flow.settle(model.demand.factors[0].copy()):
        settle_steppers(steppers, flow)
    _add_regulators(model, steppers)
    automatic_room = model.operators and all(each.resecures for each in model.operators)
    if given.regulation and given.operator and automatic_room:
        Withdrawal(model)
    Collapse(model)
    # A limit that even the intact grid does not keep must not keep its load off for good.
    unmet = (intact_pu > 0) & (intact_pu < sites["low"] - 1e-6) & given.regulation
    floor_pu = np.where(unmet, intact_pu - 2 * given.relief_margin_pu - 1e-3, sites["low"])
    model.subscribe(Stage.PICKUP, PickupCheck(model, np.maximum(floor_pu, watch.pickup_pu)))


def _add_regulators(model: Assembly, steppers: Sequence[Any]) -> None:
    from gridfall.agents.plants.plant import Plant
    from gridfall.agents.voltage.overvoltage import OvervoltageRelay
    from gridfall.agents.voltage.regulators import BandWatch, SwitchedShunt, TapChanger

    agents: list[Any] = [(TapChanger if s.lines else SwitchedShunt)(model, s) for s in steppers]
    if model.parameters.overvoltage_pu:
        rows = np.flatnonzero(model.state.grid.unit_inside).tolist()
        units: list[Any] = [model.generators[row] for row in rows]
        units += [agent for agent in model.agents if isinstance(agent, Plant)]
        units.sort(key=lambda unit: natural_order(unit.name))
        agents += [OvervoltageRelay(model, unit) for unit in units]
    if agents:
        BandWatch(model, agents)


def _check_intact_grid(
    model: Assembly, flow: Any, pickup_pu: Floats, steppers: Sequence[Any]
) -> Floats:
    """A grid that sheds load at its peak with nothing out would give figures that mean nothing.

    Gives the voltages at the peak.
    """
    from gridfall.networks.physics.steppers import settle_steppers

    for factors in _peaks(model):
        solved = not model.state.solve(factors) & UNSOLVED
        if solved:
            settle_steppers(steppers, flow)
        voltage_pu = flow.voltage_pu
        low = np.flatnonzero((voltage_pu > 0) & (voltage_pu < pickup_pu))
        # Low voltages under more than the case's own load are what such a study asks about.
        if solved and (not len(low) or model.parameters.stress > 1):
            _note_alarms(model, flow)
            return np.array(voltage_pu)
    if solved:
        low = low[np.argsort(voltage_pu[low])]
        problem = (
            f"uvls_pu={model.parameters.uvls_pu:g} would shed load at {count(len(low), 'bus')}: "
            f"{_with_voltages(model, low, voltage_pu)}"
        )
    else:
        buses = [flow.weakest_bus]
        if flow.at_nose:
            relief = flow.relief_per_mw()
            rows = np.argsort(-relief)[: min((relief >= relief.max(initial=0) / 2).sum(), _NAMED)]
            buses += model.state.loads["bus"][rows].tolist()
        names = list(dict.fromkeys(model.state.grid.bus_ids[bus] for bus in buses))
        problem = "the voltage collapses" if flow.at_nose else "the load flow finds no solution"
        problem += f", first at bus{'es' * (len(names) > 1)} {some_and_more(names, _NAMED + 1)}"
    stress = model.parameters.stress
    where = f" at stress={stress:g}" if stress != 1 else ""
    advice = (
        "Look at the reactive load, the shunts and the units' voltage_pu and qmax_mvar there, or "
        f"lower the stress{' or uvls_pu' * solved}."
    )
    head = f"{model.case.name} has no sound intact state in AC{where}."
    raise InputError(
        " ".join([head, f"At its peak, with nothing out, {problem}.", advice, *flow.notes])
    )


def _peaks(model: Assembly) -> list[Floats]:
    """The demand factors to try. They leave out all that is drawn, so that all years agree."""
    factors, zones = model.demand.factors[0].copy(), len(model.state.grid.zones)
    if model.scripted:
        return [factors]
    loads, profile = model.state.grid.loads, model.case.profile
    sizes_mw = np.bincount(loads["column"], loads["peak"].clip(min=0), zones + 1)[:zones]
    hour = np.argmax(profile @ sizes_mw)
    if model.plan:
        factors = model.demand.factors[
            np.searchsorted(model.demand.times_h, hour, "right") - 1
        ].copy()
        factors[:zones] = profile[hour] + model.extra_factors()[:zones]
        return [factors]
    factors[:zones] = profile[hour]
    shares = (0.0, 0.5) if len(factors) > zones + 1 else (0.0,)  # of the plants
    return [np.where(np.arange(len(factors)) > zones, share, factors) for share in shares]


def _note_local_units(model: Assembly, flow: Any) -> None:
    units = model.case.generators
    machines, held = flow.arrays.machines[: len(units)], units["regulated_bus"]
    other_target = units["target_pu"].fillna(units["voltage_pu"]) != units["voltage_pu"]
    wishing = ((held != "") & (held != units["bus"])) | other_target
    local = (machines["link"] == 0) & (machines["setpoint"] > 0) & units["in_service"]
    if ids := units["id"][wishing & local].tolist():
        model.notes.append(
            f"The regulated_bus and target_pu of {count(len(ids), 'unit')} are not used "
            f"({some_and_more(ids, _NAMED)}). Units hold voltage_pu at their own bus unless all of "
            "them there name the same other bus, and no other unit holds theirs."
        )


def _note_alarms(model: Assembly, flow: Any) -> None:
    voltage_pu, sites = flow.voltage_pu, flow.arrays.sites
    beyond_pu = np.maximum(sites["low"] - voltage_pu, voltage_pu - sites["high"]) * (voltage_pu > 0)
    if len(buses := np.flatnonzero(beyond_pu > 1e-6)):
        names = _with_voltages(model, buses[np.argsort(-beyond_pu[buses])], voltage_pu)
        model.notes.append(
            f"Even with nothing out, the voltage of {count(len(buses), 'bus')} is outside its "
            f"limits at the peak: {names}."
        )


def _with_voltages(model: Assembly, buses: Ints, voltage_pu: Floats) -> str:
    ids = model.state.grid.bus_ids
    return some_and_more([f"{ids[bus]} ({voltage_pu[bus]:.3f} p.u.)" for bus in buses], _NAMED)
