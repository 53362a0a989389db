"""Mark as doubtful the states that give a signal, or nearly do. See `step.signals_of`."""

from gridfall.networks.operation.balancing.following import LEAST_LACK_MW
from gridfall.networks.operation.look_ahead.batches.batch import DOUBT, Batch
from gridfall.networks.operation.look_ahead.layout import MARGIN, MARGIN_MW
from gridfall.networks.physics.arrays import MAY_STOP, NOT_CALLED, STARTING, TOLERANCE_MW, Arrays
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.lane_angles import solve_lanes
from gridfall.networks.physics.lanes import (
    add,
    all_of,
    any_above,
    get,
    if_above,
    larger,
    put,
    size_of,
    smaller,
)

_ROUNDING_MW = 1e-6


@compiled
def solve_angles(batch: Batch, net: Arrays) -> None:
    buses, angles, output = net.buses, batch.angles, batch.output
    injections = batch.injections
    for index in range(len(buses)):
        put(angles, index, get(injections, index) + buses[index].shifted)
    for index, unit in enumerate(net.units):
        add(angles, unit.bus, get(output, index))
    for index in batch.varied:
        if index < 0:
            break
        add(angles, net.loads[index].bus, 0.0 - get(batch.served, index))
    solve_lanes(net, angles)


@compiled
def check_lines(batch: Batch, net: Arrays) -> None:
    angles, excess_mw = batch.angles, all_of(0.0)
    for line in net.lines:
        across = get(angles, line.start) - get(angles, line.end) - line.shift
        flow_mw = size_of(across * (line.susceptance * line.closed))
        excess_mw = larger(excess_mw, flow_mw - (line.watch * (1 - MARGIN) - MARGIN_MW))
    add(batch.common, DOUBT, excess_mw)


@compiled
def check_need_of_measures(batch: Batch, net: Arrays) -> None:
    """The angles are those of the plain schedule, which must raise an alarm."""
    angles, excess_mw = batch.angles, all_of(0.0)
    level = net.status[0].alarm_level * (1 + MARGIN)
    for line in net.lines:
        across = get(angles, line.start) - get(angles, line.end) - line.shift
        flow_mw = size_of(across * (line.susceptance * line.closed))
        excess_mw = larger(excess_mw, flow_mw - level * line.rating)
    add(batch.common, DOUBT, if_above(excess_mw, MARGIN_MW, 0.0, 1.0))


@compiled
def check_reserve(batch: Batch, net: Arrays) -> None:
    """See `following.reserve_calls`."""
    status, buses, units, duties = net.status[0], net.buses, net.units, net.duties
    planned, capacity, count = batch.planned, batch.capacity, len(units) - status.reserves
    lack, counted_on, given = batch.need, batch.room, batch.share
    for island in range(status.islands):
        for table in (lack, counted_on, given):
            put(table, island, 0.0)
    for index in range(count):
        duty, island = duties[index], buses[units[index].bus].island
        setpoint = get(planned, status.clock + index)
        there_mw = all_of(duty.available) if duty.called == STARTING else get(capacity, index)
        add(lack, island, 0.0 - there_mw)
        add(counted_on, island, if_above(setpoint, 0.0 if duty.pmin else -1.0, duty.size, 0.0))
        add(given, island, setpoint)
    any_lacks, doubt = False, all_of(0.0)
    for island in range(status.islands):
        wanted_mw = smaller(get(given, island) + status.reserve_mw, get(counted_on, island))
        add(lack, island, larger(wanted_mw, get(batch.need_of, island)))
        any_lacks |= any_above(get(lack, island), LEAST_LACK_MW - _ROUNDING_MW)
    for index in range(count):
        duty, unit = duties[index], units[index]
        is_raised = status.measures and unit.offset > TOLERANCE_MW
        if duty.called == NOT_CALLED and any_lacks and duty.available > 0:
            short_mw = get(lack, buses[unit.bus].island) - (LEAST_LACK_MW - _ROUNDING_MW)
            doubt = larger(doubt, if_above(get(capacity, index), 0.0, 0.0, short_mw))
        elif duty.called == MAY_STOP and not (duty.held or is_raised):
            spare_mw = _ROUNDING_MW - get(capacity, index) - get(lack, buses[unit.bus].island)
            doubt = larger(doubt, if_above(get(planned, status.clock + index), 0, 0, spare_mw))
    add(batch.common, DOUBT, doubt)
