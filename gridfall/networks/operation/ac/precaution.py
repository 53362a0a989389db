"""Orders that were found on DC's slopes are tried in AC first, so that none sets off shedding."""

from collections.abc import Iterator

import numpy as np

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.operation.ac.programme import Orders, Round
from gridfall.networks.operation.ac.redispatch import Trial, task_for
from gridfall.networks.operation.ac.system import TOLERANCE_PU
from gridfall.networks.operation.load_flow import Measures
from gridfall.networks.operation.remedies import redispatch
from gridfall.networks.physics import ac_slopes
from gridfall.networks.physics.ac_arrays import CONDITION
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.compiled import Direct, compiled

_MOST_MARGINS = 4  # that an order keeps clear of the relays if nothing is in alarm
_TRACE_PU = 1e-4
_SHARES = (1.0, 0.5, 0.25)  # of the MW
_REACHES_PU = (0.04, 0.02)


def floor_under(flow: Trial, voltage_pu: Floats, urgent: bool) -> Floats:
    """By bus: how far an order may lower these voltages.

    One that is not `urgent` leaves half of the way to the relay's level for the load to move in.
    """
    return _floor.call(flow.arrays.sites, voltage_pu, float(flow.margin_pu), urgent)


@Direct
@compiled
def _floor(sites: ColumnTable, voltage_pu: Floats, margin_pu: float, urgent: bool) -> Floats:
    floor_pu = np.zeros(len(sites))
    for bus, site in enumerate(sites):
        if site.sheds_below > 0:
            room_pu = voltage_pu[bus] - site.sheds_below
            kept_pu = 0.0 if urgent else min(room_pu / 2, _MOST_MARGINS * margin_pu)
            kept_pu = min(max(kept_pu, margin_pu), room_pu - _TRACE_PU)
            floor_pu[bus] = site.sheds_below + max(kept_pu, min(room_pu, 0.0))
    return floor_pu


def is_above(flow: Trial, floor_pu: Floats) -> bool:
    return not _any_below.call(flow.arrays.ac.point["size"], floor_pu)


@Direct
@compiled
def _any_below(size: Floats, floor_pu: Floats) -> bool:
    found = False
    for bus in range(len(size)):
        found |= (size[bus] != 0) & (size[bus] < floor_pu[bus])
    return found


def vetted(
    flow: Trial, in_force: Measures | None, now_pu: Floats, wanted: Measures | None
) -> Measures | None:
    """As much of them as the voltages bear, if need be with other set points and shunts.

    Failing that, the plain schedule; and failing that, the measures in force, which give `now_pu`.
    """
    size, floor_pu = flow.arrays.ac.point["size"], floor_under(flow, now_pu, urgent=True)
    is_plain = not flow.state.arrays.status["measures"].item()
    plain_serves = (flow.solved if is_plain else _try(flow, None)) and is_above(flow, floor_pu)
    if wanted:
        floor_pu = floor_under(flow, np.maximum(now_pu, size), urgent=False)
        for share in _SHARES:
            if found := _supported(flow, _part_of(wanted, share, flow), floor_pu):
                return found
    return None if plain_serves else in_force


def _part_of(measures: Measures, share: float, flow: Trial) -> Measures:
    """Load that they shed stays shed, and so do the units' moves that go with it."""
    if share == 1 or measures.sheds_load(flow.state.arrays.loads):
        return measures
    offsets_mw, shed_mw = share * measures.offsets_mw, share * measures.shed_mw
    return measures._replace(offsets_mw=offsets_mw, shed_mw=shed_mw)


def _supported(flow: Trial, measures: Measures, floor_pu: Floats) -> Measures | None:
    """The first that leaves no voltage outside its limits, or else the last above the floor."""
    sites, size, found = flow.arrays.sites, flow.arrays.ac.point["size"], None
    for each in _with_voltage_orders(flow, measures, floor_pu):
        if is_above(flow, floor_pu):
            flow.note_solution(found := each)
            if is_above(flow, sites["low"]) and (size <= sites["high"] + TOLERANCE_PU).all():
                break
    return found


def _with_voltage_orders(flow: Trial, measures: Measures, floor_pu: Floats) -> Iterator[Measures]:
    """Each is solved when it is given, and is a round of the operator's programme further."""
    if not _try(flow, measures):
        return
    yield measures
    sites, task = flow.arrays.sites, task_for(flow, 1.0)
    limits, conditions = task.limits, np.zeros(0, CONDITION)
    limits["low"] = np.maximum(limits["low"], floor_pu)
    limits["aim_low"] = np.maximum(limits["aim_low"], floor_pu + flow.margin_pu / 4)
    np.maximum(task.ratings_pu, 1.001 * flow.arrays.ac.branches["current"], out=task.ratings_pu)
    for reach_pu in _REACHES_PU:
        if not ac_slopes.linearise.call(task.handle):
            return
        bus, sign, cost, upper = redispatch.columns.call(flow.state.net)
        orders = Orders(0 * upper, sites["setpoint_order"].copy(), sites["shunt_order"].copy())
        this = Round(task, orders, (bus, sign, cost, 0 * upper), conditions)
        _, setpoints_pu, shunts_pu = this.solve(reach_pu, True)
        measures = measures._replace(setpoints_pu=setpoints_pu, shunts_mvar=BASE_MVA * shunts_pu)
        conditions = this.conditions
        if not _try(flow, measures):
            return
        yield measures


def _try(flow: Trial, measures: Measures | None) -> bool:
    net = flow.state.arrays
    net.status["measures"] = measures is not None
    if measures:
        net.units["offset"], net.loads["ordered"] = measures.offsets_mw, measures.shed_mw
        flow.order_voltages(measures)
    return flow.settle()
