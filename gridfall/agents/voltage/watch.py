"""The watch on all voltages: it alarms the operators, and wakes the undervoltage relays."""

from typing import Any

import numpy as np

from gridfall.agents.base import GridAgent
from gridfall.agents.equipment.component import Component
from gridfall.agents.events import Event
from gridfall.agents.voltage.causes import standing_causes
from gridfall.agents.voltage.undervoltage import UndervoltageRelay, as_pu
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.system import TOLERANCE_PU
from gridfall.networks.operation.load_flow import VOLTAGE_WATCHED
from gridfall.networks.physics.arrays import Bools, Floats, Ints
from gridfall.text import count, some


class VoltageWatch(GridAgent):
    """It sleeps while no voltage passes a limit, either way, or is below its relay's level."""

    component_type = "voltage"
    model: Any

    def __init__(self, model: Any) -> None:
        super().__init__(model, "")
        state = model.state
        self.flow: AcFlow = state.load_flow
        self.doubt = ""  # what is wrong with the intact grid in some hours, as a clause
        self.relays: dict[int, UndervoltageRelay] = {}  # by bus; made when first needed
        self.alarms: dict[int, Event] = {}  # the last one of each zone that has any
        self._relay_class = model.undervoltage_relay_class or UndervoltageRelay
        rows = np.flatnonzero(state.loads["customer"] & (state.loads["peak"] > 0))
        self._load_at = np.full(len(state.buses), -1)
        self._load_at[state.loads["bus"][rows]] = rows
        pickup_pu = self._relay_class.pickup_pu(model)
        self.pickup_pu: Floats = np.where(self._load_at >= 0, pickup_pu, 0.0)
        self.flow.arrays.sites["sheds_below"] = self.pickup_pu
        self.outside: Bools = np.zeros(len(state.buses), bool)
        self._low: Bools = self.outside.copy()
        sites, alarming = self.flow.arrays.sites, bool(model.operators)
        self._least_pu = sites["low"] - TOLERANCE_PU if alarming else 0 * sites["low"]
        self._most_pu = sites["high"] + (TOLERANCE_PU if alarming else np.inf)
        idling = self.flow.arrays.machines["idling"][: len(state.grid.units)]
        for row in np.flatnonzero(idling & state.grid.unit_inside).tolist():
            model.generators[row].listeners += (self._follow_condenser,)

    def start(self) -> None:
        self._set_bands(np.zeros(len(self.outside)))
        self.watch_for(VOLTAGE_WATCHED)

    def observe(self) -> None:
        voltage_pu = self.flow.voltage_pu.copy()
        live = voltage_pu > 0
        outside = live & ((voltage_pu < self._least_pu) | (voltage_pu > self._most_pu))
        if (outside != self.outside).any():
            self._follow_alarms(outside, voltage_pu)
        low = live & (voltage_pu < self.pickup_pu)
        buses = np.flatnonzero(low | self._low).tolist()
        for bus in sorted(buses, key=self.model.state.grid.bus_place.item):
            self.relay_at(bus).observe()
        self.outside, self._low = outside, low
        self._set_bands(voltage_pu)

    def relay_at(self, bus: int) -> UndervoltageRelay:
        if bus not in self.relays:
            load = self.model.loads[self._load_at.item(bus)]
            self.relays[bus] = self._relay_class(self.model, load)
        return self.relays[bus]

    def tallies(self) -> dict[str, float]:
        return {"losses_mwh": self.flow.losses_mwh(self.model.sim_time)}

    def details(self) -> dict[str, Any]:
        ids = self.model.state.grid.bus_ids[: len(self.model.case.buses)]
        voltages = zip(ids, self.flow.voltage_pu.tolist(), strict=False)
        return {"buses": [{"id": name, "voltage_pu": pu} for name, pu in voltages]}

    def _set_bands(self, voltage_pu: Floats) -> None:
        sites = self.flow.arrays.sites
        below, above = (self.outside & side for side in (
            voltage_pu < self._least_pu, voltage_pu > self._most_pu
        ))  # fmt: skip
        floor_pu = np.where(above, self._most_pu, np.where(below, 0.0, self._least_pu))
        sites["watch_low"] = np.where(self._low, np.inf, np.maximum(floor_pu, self.pickup_pu))
        sites["watch_high"] = np.where(
            below, self._least_pu, np.where(above, np.inf, self._most_pu)
        )
        sites["troubled"] = self.outside | self._low

    def _follow_alarms(self, outside: Bools, voltage_pu: Floats) -> None:
        model, zones = self.model, self.model.state.buses["zone"]
        for zone in np.unique(zones[outside != self.outside]).tolist():
            here, operator = outside & (zones == zone), model.operators[zone]
            if len(new := np.flatnonzero(here & ~self.outside)):
                self.alarms[zone] = self._raise_alarm(new, voltage_pu)
                if model.parameters.operator:
                    operator.take_voltage_alarm(self.alarms[zone])
            elif not here.any():
                name, why = (
                    self.alarms.pop(zone).component,
                    "no bus of its zone is outside its limits",
                )
                model.log.record(
                    "bus", name, "voltage_alarm_end", "is out of alarm", why, model.triggers()
                )
                operator.drop_voltage_alarm()

    def _raise_alarm(self, buses: Ints, voltage_pu: Floats) -> Event:
        beyond_pu = np.maximum(self._least_pu - voltage_pu, voltage_pu - self._most_pu)[buses]
        places = self.model.state.grid.bus_place[buses]
        worst, *others = buses[np.lexsort((places, -beyond_pu.round(7)))].tolist()
        ids, pu = self.model.state.grid.bus_ids, voltage_pu.item(worst)
        side, field = ("below", "low") if pu < self._least_pu[worst] else ("above", "high")
        limit_pu = self.flow.arrays.sites[field].item(worst)
        why = f"its voltage is {as_pu(pu, limit_pu)}, {side} {limit_pu:g}"
        if others:
            names = some([ids[bus] for bus in others])
            why += f", and the alarm covers {count(len(others), 'more bus')} ({names})"
        causes = standing_causes(self.model, worst)
        return self.model.log.record(
            "bus", ids[worst], "voltage_alarm", "is in alarm", why, causes, pu
        )

    def _follow_condenser(self, unit: Component, event: Event) -> None:
        self.flow.set_idling(unit.index, not unit.outages)
