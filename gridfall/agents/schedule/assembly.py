"""Have a model's units, plants, stores and DC lines follow its plan."""

from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from gridfall.agents.base import Assembly, GridAgent
from gridfall.agents.equipment.dc_line import DcLine
from gridfall.agents.schedule.planning import Planning
from gridfall.agents.schedule.starter import Starter
from gridfall.networks.operation.planning.hourly.cache import Plan
from gridfall.networks.operation.planning.hourly.problem import Units
from gridfall.networks.operation.steps.costs import COST, count_costs
from gridfall.networks.physics.arrays import Bools, Floats

_CURTAILED_MW = 1e-5


class Laid(NamedTuple):
    """A plan, laid out for real time. All years of a study share it."""

    table: Floats  # see `following`
    held_back: Bools  # for the time from each hour to the next
    link_shares: Floats  # hours x both ends of each DC line
    link_sizes_mw: Floats
    units: Units
    plant_costs: Floats
    start_costs: Floats  # by hour, added up
    in_maintenance: Bools  # hours x units
    notes: list[str]


_laid: LRUCache[tuple[Plan, tuple[str, ...]], Laid] = LRUCache(2)


def add_schedule(model: Assembly) -> None:
    if model.dispatch.rule != "hourly":
        if model.parameters.schedule not in ("", "none"):
            model.notes.append(f"The schedule is not used under dispatch={model.dispatch.rule}.")
        return
    planning, state, given = Planning(model), model.state, model.parameters
    hour = given.at_hour if model.scripted and not planning.at_peak else 0
    plan = planning.plan(range(hour, hour + 1) if model.scripted else None)
    model.plan, model.plans_each_year = plan, planning.is_drawn
    if (laid := _laid.get((plan, state.grid.area))) is None:
        laid = _laid[plan, state.grid.area] = _lay_out(planning, plan, hour)
    model.notes += laid.notes

    times_h = model.demand.times_h[:-1]
    ends = [np.interp(times_h, np.arange(len(laid.table)), each) for each in laid.link_shares.T]
    first = model.add_series(np.transpose([*ends, times_h]))
    for line in (agent for agent in model.agents if isinstance(agent, DcLine)):
        columns = first + 2 * line.index, first + 2 * line.index + 1
        line.follow(columns, laid.link_sizes_mw.item(line.index))
    clock = first + len(ends)
    others = np.r_[state.meters["load"], state.stores["load"]]
    state.loads["plan_column"][others] = clock + len(state.units) + np.arange(len(others))
    reserve_mw = given.spinning_reserve_mw
    if reserve_mw == "largest":
        reserve_mw = laid.units.pmax_mw.max(initial=0.0)
    state.follow_plan(laid.table, laid.held_back, clock, laid.units.pmin_mw, reserve_mw)
    _fill_stores(model, plan)
    for row in np.flatnonzero(laid.in_maintenance[0] * model.scripted).tolist():
        state.set_capacity(row, 0.0)
        model.generators[row].capacity_mw = 0.0
    starter = Starter(model, laid.units, laid.in_maintenance) if len(laid.units.committed) else None
    Accounts(model, laid, starter)


def _lay_out(planning: Planning, plan: Plan, first_hour: int) -> Laid:
    schedule = plan.schedule
    problem = planning.problem.part(slice(first_hour, first_hour + len(schedule.unit_mw)))
    links, sent_mw, units = problem.links, schedule.link_mw, problem.units
    forward_mw, back_mw = sent_mw.clip(min=0), (-sent_mw).clip(min=0)
    sizes_mw = np.maximum(abs(links.least_mw), abs(links.most_mw))
    ends_mw = forward_mw - links.efficiency * back_mw, links.efficiency * forward_mw - back_mw
    shares = np.stack(ends_mw, axis=2) / np.maximum(sizes_mw, 1e-9)[:, None]
    shares = shares.reshape(len(sent_mw), -1)
    pmax_mw = [plant["pmax_mw"] for plant in problem.grid.case.attached.get("plants", ())]
    curtailed_mw = problem.offered_mw - schedule.plant_mw
    table = np.c_[
        problem.factors,
        schedule.plant_mw / pmax_mw,
        shares,
        schedule.unit_mw,
        schedule.discharge_mw,
        curtailed_mw * (curtailed_mw > _CURTAILED_MW),
        schedule.charge_mw,
    ]
    running = schedule.unit_mw > 0
    starts = np.r_[0.0, (running[1:] & ~running[:-1]) @ units.start]
    notes = list(planning.notes(plan, first_hour))
    if problem.hours == 1 and (lines := problem.topologies[problem.topology[0]]):
        names = ", ".join(problem.grid.line_ids[line] for line in lines)
        notes.append(f"In this hour the plan has {names} in maintenance. Name them as outages too.")
    # The last hour leads on to the first of the next year.
    table, shares = (np.ascontiguousarray(np.r_[each, each[:1]]) for each in (table, shares))
    return Laid(
        table,
        np.ascontiguousarray(plan.audit.held_back | np.roll(plan.audit.held_back, -1, axis=0)),
        shares,
        sizes_mw,
        units,
        problem.plant_cost,
        starts.cumsum(),
        problem.unit_out,
        notes,
    )


def _fill_stores(model: Assembly, plan: Plan) -> None:
    """The plan's first hour is centred on time 0, so the stores begin with part of it done."""
    stores, schedule, times_h = model.state.stores, plan.schedule, model.demand.times_h
    rows = model.case.attached.get("storage", ())
    stores["size_mwh"] = [row["energy_mwh"] for row in rows]
    stores["efficiency"] = [row["efficiency"] for row in rows]
    stores["step_h"] = step_h = min(times_h[1], model.demand.end_h)
    stores["frozen"] = model.scripted
    gain_mwh = stores["efficiency"] * schedule.charge_mw[0] - schedule.discharge_mw[0]
    to_come = 0.5 if model.scripted else (1 + step_h) / 2
    stores["energy_mwh"] = (schedule.energy_mwh[0] - to_come * gain_mwh).clip(0, stores["size_mwh"])


class Accounts(GridAgent):
    """It counts what the operation costs, and what the operator moves, in the whole case."""

    component_type = "accounts"
    model: Assembly

    def __init__(self, model: Assembly, laid: Laid, starter: Starter | None) -> None:
        super().__init__(model, "")
        self._start_costs, self._plant_costs, self._starter = (
            laid.start_costs,
            laid.plant_costs,
            starter,
        )
        units, costs = laid.units, np.zeros(len(laid.units.linear), COST)
        costs["linear"], costs["quadratic"], costs["no_load"] = (
            units.linear,
            units.quadratic,
            units.no_load,
        )
        costs["per_pmin"] = 1 / np.where(units.pmin_mw > 0, units.pmin_mw, np.inf)
        model.state.attach(costs=costs)

    def tallies(self) -> dict[str, float]:
        state, now_h = self.model.state, self.model.sim_time
        costs, since_h = state.costs.copy(), now_h - state.status["solved_at_h"]
        count_costs(costs, state.net, since_h)
        plants_mwh = (
            state.meters["given_mwh"] - state.loads["served"][state.meters["load"]] * since_h
        )
        starts = self._start_costs[min(int(now_h), len(self._start_costs) - 1)]
        starts += self._starter.spent if self._starter else 0.0
        return {
            "operating_cost": float(costs["spent"].sum() + plants_mwh @ self._plant_costs + starts),
            "redispatch_mwh": float(costs["raised_mwh"].sum()),
        }
