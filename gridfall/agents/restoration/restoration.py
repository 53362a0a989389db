"""The work of bringing back the load that one split or one shedding has cost.

It ends when all is back.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from gridfall.agents.base import GridAgent, Stage, Timer, World
from gridfall.agents.equipment.load import Load
from gridfall.agents.events import Event
from gridfall.agents.vocabulary import check_cause
from gridfall.networks.operation import spare
from gridfall.networks.operation.load_flow import LEAST_SPARE_MW, ROOM, SHORT
from gridfall.networks.physics.arrays import TOLERANCE_MW


class Restoration(GridAgent):
    """Picks load up at each whole minute since the loss, wherever an island has room for it.

    It cuts `share` of what is still connected: one for all loads, or one for each. `split` is the
    event that costs the load, and `cause` is what the loss is booked to.
    """

    component_type = "restoration"

    def __init__(
        self,
        model: World,
        loads: list[Load],
        share: float | Sequence[float],
        split: Event,
        cause: str = "splitting",
    ) -> None:
        check_cause(cause)
        super().__init__(model, "")
        model.restorations[self.unique_id] = self
        self.split, self.cause = split, cause
        self.cuts = [split]  # all events that cost the load, as several stages do
        self.loads = dict.fromkeys(loads)
        self._buses = np.array([load.bus for load in loads], np.int64)
        self._timer: Timer | None = None
        for load, its_share in zip(loads, np.broadcast_to(share, len(loads)).tolist(), strict=True):
            load.cut_off(its_share, self)
        if type(self).observe is Restoration.observe:
            self.watch_for(ROOM | (SHORT if len(model.state.arrays.links) else 0))
        else:
            self.start_watching()

    def observe(self) -> None:
        net, given = self.model.state.net, self.model.parameters
        if not self._timer and spare.most_spare_mw.call(net, self._buses) > LEAST_SPARE_MW:
            minutes = self._minutes_since_loss()
            due = math.floor(minutes) + 1
            # In AC a trip's time holds the solver's error. With rounded minutes, that would decide
            # whether a reclosing of the same instant comes first.
            if given.load_flow == "ac" and given.ties == "ids":
                minutes = (self.model.sim_time - self.split.time_h) * 60
            self._timer = self.model.after((due - minutes) / 60, self.pick_up)

    def pick_up(self) -> None:
        self._timer = None
        state = self.model.state
        by_island: dict[int, list[Load]] = defaultdict(list)
        for load in self.loads:
            by_island[state.island_of_bus.item(load.bus)].append(load)
        rate_mw = self.rate_mw_per_min(round(self._minutes_since_loss()) - 1)
        spare_mw, paused = spare.spare_mw.call(state.net), self.model.alarmed_islands()
        picked_mw = []
        for island, loads in by_island.items():
            if island not in paused and spare_mw[island] > LEAST_SPARE_MW:
                allowed_mw = min(rate_mw, spare_mw[island])
                for limit in self.model.called_at(Stage.PICKUP):
                    allowed_mw = min(allowed_mw, limit(island, loads, allowed_mw))
                if allowed_mw > 0:
                    picked_mw.append(self._pick_up_in_order(loads, allowed_mw))
        if picked_mw:
            total_mw = float(sum(picked_mw))
            what, why = f"picks up {total_mw:,.1f} MW", f"its rate is now {rate_mw:g} MW/min"
            self.model.changed(self.record("pickup", what, why, [self.split], total_mw))
        else:
            self.observe()

    def rate_mw_per_min(self, minutes_since_loss: float) -> float:
        stages = self.model.parameters.stages
        return next(rate for start, rate in reversed(stages) if minutes_since_loss >= start)

    def in_order(self, loads: list[Load]) -> list[list[Load]]:
        """The groups that are picked up one after another; within each it goes pro rata."""
        if self.model.parameters.restoration_order == "pro_rata":
            return [loads]
        groups = defaultdict(list)
        for load in loads:
            groups[self.model.state.grid.bus_priority[load.bus]].append(load)
        return [groups[priority] for priority in sorted(groups)]

    def release(self, load: Load) -> None:
        """The load is back, or a later split has taken it over."""
        del self.loads[load]
        if not self.loads:
            if self._timer:
                self._timer.cancel()
            self.stop_watching()
            self.model.unsubscribe(Stage.SIGNAL, self.observe)
            del self.model.restorations[self.unique_id]
            self.remove()

    def _pick_up_in_order(self, loads: list[Load], allowed_mw: float) -> float:
        left_mw = allowed_mw
        for group in self.in_order(loads):
            waiting_mw = float(self.model.state.waiting_mw([load.index for load in group]).sum())
            share = 1.0 if waiting_mw <= left_mw + TOLERANCE_MW / 2 else left_mw / waiting_mw
            for load in group:
                load.pick_up(share)
            left_mw -= share * waiting_mw
            if share < 1:
                break
        return allowed_mw - left_mw

    def _minutes_since_loss(self) -> float:
        return round((self.model.sim_time - self.split.time_h) * 60, 6)
