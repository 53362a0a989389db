"""Which loads give way when the voltage collapses."""

from typing import Protocol

import numpy as np

from gridfall.networks.operation.load_flow import Solvable
from gridfall.networks.physics.arrays import TOLERANCE_MW, Floats

WEAKEST = 0.5
"""A bus is among the weakest if its load weighs this share of the heaviest one's, MW for MW."""


class AtNose(Protocol):
    """An `AcFlow` whose last continuation has ended at a nose."""

    state: Solvable
    regulated: bool  # if not, it keeps the rules of the releases before voltage regulation

    @property
    def weakest_bus(self) -> int: ...
    def relief_per_mw(self) -> Floats: ...


def steps_against_collapse(flow: AtNose, step_mw: Floats, left_mw: Floats) -> Floats:
    """By load, the MW to shed before a solution is sought again.

    The weakest shed a step each, and again for as long as the slopes at the nose show that it is
    still too little. Where no load seems to matter, all in the island shed one step.

    In an island that is short, what one load gives up goes to the others, and no unit moves. So
    its slopes hold only until the shortage has ended.
    """
    net, relief = flow.state.arrays, flow.relief_per_mw()
    island_of_bus, shed_mw = net.buses["island"], np.zeros(len(left_mw))
    inside = island_of_bus[net.loads["bus"]] == island_of_bus[flow.weakest_bus]
    left_mw, made_up = np.where(inside & (step_mw > 0), left_mw, 0.0), 0.0
    island = net.islands[island_of_bus[flow.weakest_bus]]
    short_mw = island["shortfall"] + island["exchange_cut"]
    trusted_mw = short_mw if short_mw > 0 and flow.regulated else np.inf
    while shed_mw.sum() < trusted_mw and (able := left_mw - shed_mw > TOLERANCE_MW).any():
        most = relief[able].max()
        # Relief that even all the load would hardly notice is rounding.
        useful = most * left_mw.sum() > 1e-3
        chosen = able & (relief >= WEAKEST * most if useful else net.loads["connected"] > 0)
        more_mw = np.where(chosen, np.minimum(step_mw, left_mw - shed_mw), 0.0)
        made_up += float(relief @ more_mw) if useful else np.inf
        if made_up > 0.9 and shed_mw.any():
            break
        shed_mw += more_mw
        if not useful:
            break
    return shed_mw
