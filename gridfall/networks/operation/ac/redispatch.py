"""The operator's measures in AC: a linear programme on sensitivities, checked by a load flow, and
again from there until the check holds.
"""

from typing import Any, Protocol

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.collapse import AtNose, steps_against_collapse
from gridfall.networks.operation.ac.programme import PERCENT, Orders, Round, Task
from gridfall.networks.operation.ac.system import TOLERANCE_PU, AcSystem
from gridfall.networks.operation.load_flow import Measures
from gridfall.networks.operation.remedies import redispatch
from gridfall.networks.operation.remedies.movable import DISCHARGING
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.ac_arrays import CONDITION, LIMIT
from gridfall.networks.physics.arrays import Bools

# While the measures shed or curtail, they are found afresh, and set points may move this far.
REACHES_PU = (0.04, 0.03, 0.02, 0.015, 0.01, 0.005)
# Then further rounds only add what the check has found lacking.
MENDING_REACHES_PU = (0.02, 0.01, 0.005, 0.002, 0.0)
_MENDING_MW = 5.0  # that each unit may move then, for each MVA or percent that is lacking
_SETTLED = 5e-3  # a round that changes the cost by less than this share is the last of its kind
_ROUNDING = 1e-7  # of rounds whose costs differ by less than this share, the first one stands
_HARMLESS, _WORTHWHILE_PU = 1e-4, 1e-3


class Trial(AtNose, Protocol):
    """An `AcFlow` while it is `trying`."""

    arrays: AcSystem
    margin_pu: float

    @property
    def handle(self) -> Any: ...
    def note_solution(self, tried: object) -> None: ...
    @property
    def at_nose(self) -> bool: ...
    @property
    def solved(self) -> bool: ...
    def settle(self) -> bool: ...
    def order_voltages(self, measures: Measures) -> None: ...


def best_measures(flow: Trial, target: float) -> Measures:
    """From the plain schedule, whatever measures are in force. They set off no relay's shedding."""
    net, buses = flow.state.arrays, len(flow.arrays.sites)
    orders = Orders(np.zeros(2 * len(net.units) + len(net.loads)), *np.zeros((2, buses)))
    if not (_try(flow, orders) or _shed_until_solved(flow, orders)):
        return _as_measures(Orders(0 * orders.mw, *orders[1:]), len(net.units), (0.0, 0.0, 0.0))
    task, conditions = task_for(flow, target), np.zeros(0, CONDITION)
    best, least = (orders, (0.0, 0.0, 0.0)), np.inf
    searching, mending = list(REACHES_PU), list(MENDING_REACHES_PU)
    last_spent = last_merit = np.inf
    shedding = _below_relays(flow) | (not flow.regulated)
    while True:
        columns, excess = redispatch.columns.call(flow.state.net), _excess(task)
        spent = float(columns[2] @ orders.mw)
        merit = spent + redispatch.STAYING_ABOVE * sum(excess)
        if merit * (1 + _ROUNDING) < least and not (_below_relays(flow) & ~shedding).any():
            best, least = (orders, excess), merit
        first = last_spent == np.inf and (any(excess) or net.status["least_curtailment"].item())
        dear = (orders.mw * (columns[2] > DISCHARGING + 1)).any()
        afresh = bool(first or (dear and searching and not _near(spent, last_spent)))
        if not (afresh or (any(excess) and mending and not _near(merit, last_merit))):
            break
        last_spent, last_merit = spent, merit
        if not ac_slopes.linearise.call(task.handle):
            break
        if dear and not afresh:
            # To save a trace of shedding, units would move by more than the slopes hold for.
            units = columns[3][: 2 * len(net.units)]
            units[:] = np.minimum(units, orders.mw[: len(units)] + _MENDING_MW * sum(excess))
        this = Round(task, orders, columns, conditions)
        new = this.solve((searching if afresh else mending).pop(0), afresh)
        if not (found := _shorten(flow, orders, new)):
            break
        orders, conditions = found, this.conditions
    return _as_measures(best[0], len(net.units), best[1])


def room_for_waiting_load(flow: Trial, target: float) -> tuple[Measures | None, bool]:
    """The measures that the grid would need with all load back, as far as they can stand before.

    They shed no more than is shed now. None if they raise no waiting bus, or do harm meanwhile.
    With them comes whether any measures would let the grid bear all that load.
    """
    net, sites, size = flow.state.arrays, flow.arrays.sites, flow.arrays.ac.point["size"]
    loads, before_pu = net.loads, size.copy()
    cut_share, shed_mw = loads["cut_share"].copy(), loads["ordered"] * net.status["measures"]
    islands = net.islands[net.buses["island"][loads["bus"]]]
    waiting = (cut_share > 0) & (size[loads["bus"]] > 0) & (islands["shortfall"] == 0)
    bearable = task_for(flow, max(target, float(net.status["alarm_level"][0])))
    bearable.limits["low"] = np.maximum(sites["low"], sites["sheds_below"]) - TOLERANCE_PU
    bearable.limits["high"] = sites["high"] + TOLERANCE_PU
    before, shedding = np.array(_excess(bearable)), _below_relays(flow)
    loads["cut_share"][waiting] = 0.0
    wanted = best_measures(flow, target)
    bears_all = flow.solved and not (wanted.shed_mw.any() or wanted.excess_mw or wanted.excess_pu)
    loads["cut_share"] = cut_share
    offsets_mw = wanted.offsets_mw * (not wanted.shed_mw.any())
    if shed_mw.any() and flow.state.measures:
        offsets_mw = flow.state.measures.offsets_mw
    mw = np.r_[offsets_mw.clip(min=0), -offsets_mw.clip(max=0), shed_mw]
    assert wanted.setpoints_pu is not None and wanted.shunts_mvar is not None
    for share in (1.0, 0.75, 0.5, 0.25):
        orders = Orders(mw, share * wanted.setpoints_pu, share * wanted.shunts_mvar / BASE_MVA)
        if not _try(flow, orders) or (_excess(bearable) > before + _HARMLESS).any():
            continue
        raised = (size - before_pu)[loads["bus"][waiting]].max(initial=0) > _WORTHWHILE_PU
        if raised and not (_below_relays(flow) & ~shedding).any():
            return _as_measures(orders, len(net.units), (0.0, 0.0, 0.0)), bears_all
    return None, bears_all


def _below_relays(flow: Trial) -> Bools:
    """By bus: whether its relay would shed load."""
    size, loads = flow.arrays.ac.point["size"], flow.state.arrays.loads
    served = np.bincount(loads["bus"], loads["served"] * loads["customer"], len(size)) > 0
    return np.asarray(served & (size > 0) & (size < flow.arrays.sites["sheds_below"]))


def _near(cost: float, before: float) -> bool:
    return abs(cost - before) <= _SETTLED * abs(cost)


def _try(flow: Trial, orders: Orders) -> bool:
    net, sites, units = flow.state.arrays, flow.arrays.sites, len(flow.state.arrays.units)
    net.status["measures"] = True
    net.units["offset"], net.loads["ordered"] = redispatch.split(orders.mw, units)
    sites["setpoint_order"], sites["shunt_order"] = orders.setpoints_pu, orders.shunts_pu
    return flow.settle()


def _shorten(flow: Trial, old: Orders, new: Orders) -> Orders | None:
    """A step that goes beyond the nose is halved."""
    for _ in range(4):
        if _try(flow, new):
            return new
        new = Orders(*((one + other) / 2 for one, other in zip(old, new, strict=True)))
    return None


def _shed_until_solved(flow: Trial, orders: Orders) -> bool:
    """Any solution will do to start from: the programme takes back what is not needed."""
    loads = flow.state.arrays.loads
    shed_mw = orders.mw[len(orders.mw) - len(loads) :]
    while flow.at_nose:
        size_mw = np.abs(loads["scheduled"]) * (loads["shed_cost"] > 0)
        more_mw = steps_against_collapse(flow, 0.1 * size_mw, size_mw - shed_mw)
        if not more_mw.any():
            break
        shed_mw += more_mw
        if _try(flow, orders):
            return True
    return False


def task_for(flow: Trial, target: float) -> Task:
    net, sites, size = flow.state.arrays, flow.arrays.sites, flow.arrays.ac.point["size"]
    rated = np.isfinite(net.lines["watch"]) | np.isfinite(net.status["alarm_level"])
    ratings_pu = np.where(rated, target * net.lines["rating"] / BASE_MVA, np.inf)
    limits, low, high = np.zeros(len(sites), LIMIT), sites["low"], sites["high"]
    margin_pu = np.minimum(flow.margin_pu, (high - low) / 4)
    limits["aim_low"] = low + margin_pu * (size < low - TOLERANCE_PU)
    limits["aim_high"] = high - margin_pu * (size > high + TOLERANCE_PU)
    # Undervoltage relays act within seconds, so their level is kept at a distance in any case.
    relayed = (sites["sheds_below"] > 0) & (sites["sheds_below"] + margin_pu > low) & flow.regulated
    clear_pu = sites["sheds_below"] + margin_pu
    clear_pu = np.where(size < sites["sheds_below"], clear_pu, np.minimum(clear_pu, size))
    clear_pu = np.minimum(clear_pu, limits["aim_high"])
    limits["aim_low"] = np.maximum(limits["aim_low"], clear_pu * relayed)
    limits["low"] = limits["aim_low"] - TOLERANCE_PU / 2
    limits["high"] = limits["aim_high"] + TOLERANCE_PU / 2
    # A shunt that is out with its line cannot be switched.
    connected = (sites["shunt_with"] < 0) | net.lines["closed"][sites["shunt_with"]]
    limits["shunt_range"] = (sites["most_shunt"] - sites["least_shunt"]) * connected
    return Task(flow.state.grid, net, flow.arrays, flow.handle, ratings_pu, limits)


def _excess(task: Task) -> tuple[float, float, float]:
    """MVA above the lines' target, percent below the voltage limits, and p.u. above them."""
    size, limits = task.own.ac.point["size"], task.limits
    return (
        BASE_MVA * float(np.maximum(task.own.ac.branches["current"] - task.ratings_pu, 0).sum()),
        PERCENT * float(np.maximum(limits["low"] - size, 0) @ (size > 0)),
        float(np.maximum(size - limits["high"], 0).sum()),
    )


def _as_measures(orders: Orders, units: int, excess: tuple[float, float, float]) -> Measures:
    excess_pu = excess[1] / PERCENT + excess[2]
    return Measures(
        *redispatch.split(orders.mw, units),
        excess[0] if excess[0] >= 0.5 else 0.0,
        orders.setpoints_pu,
        BASE_MVA * orders.shunts_pu,
        excess_pu if excess_pu >= 5e-4 else 0.0,
    )
