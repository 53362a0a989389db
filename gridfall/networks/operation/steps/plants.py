"""The energy that wind and solar plants have offered, and given."""

from typing import Any

import numpy as np

from gridfall.networks.physics.arrays import Ints, Records, record, with_row
from gridfall.networks.physics.compiled import compiled
from gridfall.networks.physics.load_rows import CURTAILING

METER = record(load=np.int64, offered_mwh=np.float64, given_mwh=np.float64)


def add_plant(state: Any, bus: int, pmax_mw: float, column: int) -> int:
    """An injection that follows a column of the factors. Gives its row in `meters`."""
    load = state.add_load(
        bus=bus, column=column, peak=-pmax_mw, curtailable=True, shed_cost=CURTAILING
    )
    state.attach(meters=with_row(state.meters, load=load))
    return len(state.meters) - 1


def order_plants(state: Any, places: Ints) -> None:
    """Among equal solutions, the last plants that were added come in these places."""
    state.order_loads(state.meters["load"][-len(places) :], places)


@compiled
def count_energy(meters: Records, loads: Records, hours: float) -> None:
    for meter in meters:
        meter.offered_mwh -= loads[meter.load].demand * hours
        meter.given_mwh -= loads[meter.load].served * hours
