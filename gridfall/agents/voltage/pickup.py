"""Restoration that respects voltage: each pickup is tried in the AC load flow first."""

from functools import partial
from typing import Any

import numpy as np

from gridfall.agents.equipment.load import Load
from gridfall.agents.voltage.room import RoomMaker
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.physics.arrays import TOLERANCE_MW, Floats

_UNMOVED_PU = 1e-5  # a bus that a pickup lowers by less is no reason against it
_ROUNDING_PU = 1e-9  # units may hold a bus just at its floor
_MOST_DIP_PU = 0.05
_TRIED_SHARES = (1.0, 0.5, 0.25, 0.125)


class PickupCheck:
    """It subscribes to `Stage.PICKUP`.

    A part of the waiting load comes back only if it leaves the voltages `relief_margin_pu` above
    their floor. Where all of it could come back without passing the floor, no margin is kept.
    Where none can, the operator is asked to make room.

    The voltage of a grid that lacks its load may have to be held down until the load is back. If
    the operator will then raise it, it may dip below the floor meanwhile, clear of the relays.
    """

    def __init__(self, model: Any, floor_pu: Floats) -> None:
        self._model, self._floor_pu = model, floor_pu
        self._room_maker = (
            RoomMaker(model) if model.operators and model.parameters.regulation else None
        )
        self._state_key, self._refused = (-1, -1, False), set[int]()

    def __call__(self, island: int, loads: list[Load], wanted_mw: float) -> float:
        model = self._model
        dips = bool(self._room_maker and self._room_maker.will_follow())
        # It is asked each minute, but the answer changes only with the grid.
        if (key := (model.load_step, len(model.log.events), dips)) != self._state_key:
            self._state_key, self._refused = key, set()
        if loads[0].index in self._refused:
            return 0.0
        allowed_mw = self._allowed_mw(island, loads, wanted_mw, self._floor_pu)
        if allowed_mw is None and dips:
            allowed_mw = self._allowed_mw(island, loads, wanted_mw, self._lowered_floor_pu())
        if allowed_mw is not None:
            return allowed_mw
        self._refused.add(loads[0].index)
        if self._room_maker:
            self._room_maker.ask(min(loads, key=lambda load: model.state.grid.bus_place[load.bus]))
        return 0.0

    def _allowed_mw(
        self, island: int, loads: list[Load], wanted_mw: float, floor_pu: Floats
    ) -> float | None:
        """None if the voltage bears no part of it."""
        waiting_mw = float(np.abs(self._waiting_mw(loads)).sum())
        margin_pu = self._model.parameters.relief_margin_pu
        tried = partial(self._try, island, loads, floor_pu)
        for share in _TRIED_SHARES:
            tried_mw = wanted_mw if share == 1 else share * min(wanted_mw, waiting_mw)
            room_pu, short_mw = tried(tried_mw)
            whole = share == 1 and room_pu >= 0
            if room_pu >= margin_pu or (whole and tried(np.inf)[0] >= 0):
                if short_mw > TOLERANCE_MW:  # the load brings losses with it
                    return max(min(tried_mw, waiting_mw) - 1.1 * short_mw - 1e-4, 0.0)
                return tried_mw
        return None

    def _lowered_floor_pu(self) -> Floats:
        relays_pu = self._model.state.load_flow.arrays.sites["sheds_below"]
        clear_pu = np.minimum(relays_pu + self._model.parameters.relief_margin_pu, self._floor_pu)
        return np.asarray(np.maximum(self._floor_pu - _MOST_DIP_PU, clear_pu))

    def _waiting_mw(self, loads: list[Load]) -> Floats:
        return self._model.state.waiting_mw([load.index for load in loads])

    def _try(
        self, island: int, loads: list[Load], floor_pu: Floats, picked_mw: float
    ) -> tuple[float, float]:
        """How far the buses that fall stay above their floor, and what the units would lack."""
        state, restoration = self._model.state, loads[0].restoration
        flow: AcFlow = state.load_flow
        before_pu = np.where(flow.voltage_pu > 0, flow.voltage_pu, np.inf)
        with flow.trying():
            for group in restoration.in_order(loads):  # type: ignore[union-attr]
                waiting_mw = float(self._waiting_mw(group).sum())
                share = 1.0 if waiting_mw <= picked_mw else picked_mw / waiting_mw
                state.loads["cut_share"][[load.index for load in group]] *= 1 - share
                picked_mw -= share * waiting_mw
            if not (flow.settle() and flow.voltage_pu[loads[0].bus] > 0):
                return -np.inf, 0.0
            fallen = (flow.voltage_pu < before_pu - _UNMOVED_PU) & (flow.voltage_pu > 0)
            room_pu = (flow.voltage_pu - floor_pu)[fallen].min(initial=np.inf)
            room_pu += _ROUNDING_PU * flow.regulated
            # Load that does not lower its own voltage would be shed again all the same.
            buses = [load.bus for load in loads if load.served_mw > 0 and flow.regulated]
            if (flow.voltage_pu < flow.arrays.sites["sheds_below"])[buses].any():
                return -np.inf, 0.0
            return float(room_pu), float(state.islands["shortfall"][island])
