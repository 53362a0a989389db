"""The operator makes room for load that waits because of the voltage."""

import math
from functools import partial
from typing import Any

import numpy as np

from gridfall.agents.base import Timer
from gridfall.agents.equipment.load import Load
from gridfall.networks.operation.ac.flow import AcFlow
from gridfall.networks.operation.ac.redispatch import room_for_waiting_load

_HOLDS_H = 1.0  # a finding holds for at least so long, which leaves time for the pickups


class RoomMaker:
    """After its response time, the zone's operator takes the measures that the load will need.

    If there are none, it thinks again at each review, and when an outage comes or goes.
    """

    def __init__(self, model: Any) -> None:
        self._model = model
        self._timer: Timer | None = None
        self._tried: tuple[object, float] = None, 0.0  # with which outages, and until when it holds
        self._bears_all_h = -math.inf  # till then, some measures are known to carry all the load

    def will_follow(self) -> bool:
        """Whether it has found that it can keep the limits once all the load is back."""
        model = self._model
        return bool(model.sim_time <= self._bears_all_h and model.outages() == self._tried[0])

    def ask(self, load: Load) -> None:
        model, (outages, until_h) = self._model, self._tried
        if self._timer or not model.parameters.operator:
            return
        if model.sim_time >= until_h or model.outages() != outages:
            operator = model.operators[model.state.buses["zone"].item(load.bus)]
            self._timer = model.after(
                operator.response_min / 60, partial(self._act, operator, load)
            )

    def _act(self, operator: Any, load: Load) -> None:
        model, self._timer = self._model, None
        self._tried = model.outages(), model.sim_time + model.parameters.review_min / 60
        flow: AcFlow = model.state.load_flow
        self._bears_all_h = -math.inf
        if not (load.restoration and operator.resecures):
            return
        with flow.trying():
            measures, bears_all = room_for_waiting_load(flow, model.parameters.relief_target)
        limit_mw = model.parameters.order_limit_mw
        if bears_all and not limit_mw:
            self._bears_all_h = max(self._tried[1], model.sim_time + _HOLDS_H)
        if measures is None:
            return
        if not (limit_mw and np.maximum(measures.offsets_mw, 0).sum() > limit_mw):
            operator.impose(measures, "load waits for a higher voltage", [load.restoration.split])
            flow.arrays.progress["making_room"] = True
