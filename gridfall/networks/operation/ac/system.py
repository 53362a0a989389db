"""What ties the AC load flow to a `GridState`: the reactive side of its buses, units and loads."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pypower.idx_brch import BR_B, BR_R

from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.physics.ac_arrays import AcArrays
from gridfall.networks.physics.ac_controls import REGULATED, Regulation, controls_of, remote_links
from gridfall.networks.physics.ac_data import ac_data
from gridfall.networks.physics.ac_layout import lay_out
from gridfall.networks.physics.arrays import Floats, Ints, Records, record
from gridfall.networks.physics.columns import ColumnTable
from gridfall.networks.physics.grid import Grid

TOLERANCE_PU = 1e-6

# In per unit, as all that follows.
SITE = record(
    column=np.uint32,  # of the demand factors
    place=np.uint32,  # by id, which decides between equal sources; 0 without regulation
    shunt_with=np.int32,  # the line that takes the shunt out with it, or -1
    current_shares=np.complex128,  # of the active and of the reactive load
    admittance_shares=np.complex128,
    lone_reactive=np.float64,  # reactive demand where there is no active one for it to follow
    usual=np.float64,  # the case's voltage, to start from
    low=np.float64,  # the voltage limits
    high=np.float64,
    watch_low=np.float64,  # its agents are woken outside this band
    watch_high=np.float64,
    rest_low=np.float64,  # the same for tap changers, switched shunts and overvoltage relays
    rest_high=np.float64,
    sheds_below=np.float64,  # the level of its undervoltage relay; 0 without one
    troubled=np.bool_,  # its agents have an alarm or a timer running
    # A trial can change what follows.
    shunt=np.complex128,
    least_shunt=np.float64,  # the range in which the operator can switch its susceptance
    most_shunt=np.float64,
    shunt_order=np.float64,  # ordered by the operator, on top
    setpoint_order=np.float64,
    planned_shunt=np.float64,  # by the voltage plan, at the present load
    planned_setpoint=np.float64,
    stepped_shunt=np.float64,  # by the shunt's own controller
    changed_shunt=np.float64,  # by `ChangeShunt`, which puts that controller out of use
    passive=np.complex128,  # the injection of its loads and of its shunt
    power=np.complex128,  # the injection that the dispatch has just found
    rise=np.float64,  # of its active part, from the solution before the last to the last
    load=np.complex128,  # room for what is served at 1 p.u., where that depends on the voltage
)
MACHINE = record(
    setpoint=np.float64,  # 0 if it holds no voltage
    least=np.float64,  # its reactive range; equal if it holds no voltage
    most=np.float64,
    idling=np.bool_,  # in service without any capacity, as a synchronous condenser is
    link=np.int32,  # its row of `remote`, counted from 1; 0 if it holds its own bus
    target=np.float64,  # of that remote bus
    planned_mw=np.float64,  # what the voltage plan adds to its schedule
)
PART = record(  # of an island
    dark=np.bool_,  # it has a source, but no solution even without load
    held=np.bool_,
    losses=np.float64,  # that the last dispatch has covered
    total=np.float64,  # room for a sum
    source=np.int64,  # the bus of its largest source
)
PROGRESS = record(
    topology=np.int64,
    reshaped=np.bool_,  # a branch has other admittances than at the last solution
    regulated=np.bool_,
    capped=np.bool_,  # units absorb beyond their limits to stay below `runaway.CEILING_PU`
    outcome=np.int64,
    making_room=np.bool_,  # the measures are for load that waits, so they stand without an alarm
    redispatched=np.bool_,  # some unit has a `planned_mw`
    sharing=np.float64,  # a hash of the units among which the losses were last shared
    losses_mw=np.float64,
    losses_mwh=np.float64,
)


class AcSystem(NamedTuple):
    progress: Records  # one row for each of the two solutions
    ac: AcArrays
    plain: AcArrays  # without the operator's measures; solved only while these stand
    sites: ColumnTable
    machines: Records
    reactive_share: Floats  # by load: Mvar for each MW
    parts: Records
    curves: Records  # the points of the capability curves, unit by unit
    # The voltage plan. It has no rows where the case's own set points serve at every load.
    weights: Floats  # by zone: its share of the load
    levels: Floats  # of the load, rising
    table: Floats  # for each level: the set points and the shunts by bus, then the MW by unit
    columns: Ints  # those of them that `table` holds; the others are 0


class AcGrid(NamedTuple):
    """The fixed part, at `stress=1`. All models of a grid start from copies of it."""

    ac: AcArrays
    sites: ColumnTable
    machines: Records
    reactive_share: Floats
    curves: Records
    notes: tuple[str, ...]


@lru_cache(maxsize=4)
def ac_grid_of(grid: Grid, rule: str, regulation: Regulation = REGULATED) -> AcGrid:
    case, data = grid.case, ac_data(grid.case, rule)
    buses, units, branch = case.buses, case.generators, case.ppc["branch"].copy()
    branch[:, BR_R], branch[:, BR_B] = data.r_pu, data.b_pu
    ac = lay_out(len(buses), branch, case.branches["g_pu"].to_numpy())
    for rows, places in (ac.nodes, grid.bus_place), (ac.branches, grid.line_place):
        rows["id_shift"] = places.argsort() - np.arange(len(rows))

    machines = np.zeros(len(units), MACHINE)
    holds, fixed_mvar = units["holds_voltage"].to_numpy(), units["setpoint_mvar"].to_numpy()
    machines["least"] = np.where(holds, data.qmin_mvar, fixed_mvar) / BASE_MVA
    machines["most"] = np.where(holds, data.qmax_mvar, fixed_mvar) / BASE_MVA
    machines["setpoint"] = units["voltage_pu"] * (machines["least"] < machines["most"])
    machines["idling"] = units["in_service"] & (grid.units["capacity"] == 0)

    controls = controls_of(case, regulation)
    remote, link = remote_links(grid.units["bus"], controls.held, machines["setpoint"] > 0)
    machines["link"], machines["target"] = link + 1, controls.target_pu
    ac = ac._replace(remote=remote)
    ac.search["hasty"] = regulation.on
    ac.search["drawing"] = len(remote) > 0 or controls.load_varies

    sites = ColumnTable(len(buses), SITE)
    sites["current_shares"], sites["admittance_shares"] = controls.load_shares
    sites["column"], sites["place"] = grid.buses["zone"], grid.bus_place * regulation.on
    sites["shunt_with"] = [grid.find(name)[1] if name else -1 for name in buses["shunt_with"]]
    shunt_mvar = buses["shunt_mvar"]
    sites["shunt"] = (buses["shunt_mw"] + buses["ac_shunt_mw"] + 1j * shunt_mvar) / BASE_MVA
    sites["least_shunt"] = np.fmin(buses["shunt_min_mvar"], shunt_mvar) / BASE_MVA
    sites["most_shunt"] = np.fmax(buses["shunt_max_mvar"], shunt_mvar) / BASE_MVA
    sites["usual"] = buses["voltage_pu"].where(buses["voltage_pu"].between(0.8, 1.2), 1.0)
    sites["low"], sites["high"] = buses["vmin_pu"], buses["vmax_pu"]
    # A voltage that the case itself orders is no reason for an alarm.
    holding = (machines["setpoint"] > 0) & units["in_service"].to_numpy()
    np.minimum.at(sites["low"], grid.units["bus"][holding], machines["setpoint"][holding])
    np.maximum.at(sites["high"], grid.units["bus"][holding], machines["setpoint"][holding])
    far = holding & (link >= 0)
    np.minimum.at(sites["low"], controls.held[far], controls.target_pu[far])
    np.maximum.at(sites["high"], controls.held[far], controls.target_pu[far])
    sites["watch_low"] = sites["rest_low"] = -np.inf
    sites["watch_high"] = sites["rest_high"] = np.inf

    loads, share = grid.loads, np.zeros(len(grid.loads))
    demanding = np.flatnonzero((loads["customer"] | loads["exchange"]) & (loads["peak"] != 0))
    at, first = np.unique(loads["bus"][demanding], return_index=True)
    share[demanding[first]] = data.load_mvar[at] / loads["peak"][demanding[first]]
    sites["lone_reactive"] = data.load_mvar / BASE_MVA
    sites["lone_reactive"][at] = 0.0
    curves = controls.curves[machines["setpoint"][controls.curves["unit"]] > 0]
    return AcGrid(ac, sites, machines, share, curves, data.notes)
