"""The grid's arrays with those of its mechanisms, as compiled code takes them."""

from typing import NamedTuple

import numpy as np

from gridfall.networks.operation.steps.costs import COST
from gridfall.networks.operation.steps.plants import METER
from gridfall.networks.operation.steps.stores import STORE
from gridfall.networks.physics.arrays import Arrays, Records
from gridfall.networks.physics.heat import NO_HEAT, Heat


class System(NamedTuple):
    """Each field after `net` is one mechanism's. One that is off has arrays without rows."""

    net: Arrays
    heat: Heat
    meters: Records  # of `plants`
    stores: Records
    costs: Records


NO_MECHANISMS = {
    "heat": NO_HEAT,
    "meters": np.zeros(0, METER),
    "stores": np.zeros(0, STORE),
    "costs": np.zeros(0, COST),
}
