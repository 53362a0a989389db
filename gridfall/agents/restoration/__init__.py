"""Load that a split has cut off, and how any load that is cut off comes back."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Literal

from pydantic import field_validator

from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism
from gridfall.agents.vocabulary import EventKind, LossCause

_field = fields_of("Restoration")


class Restoring(Group):
    restoration_stages: str = _field(
        "0:10 30:33.3 60:66.6 90:83.3",
        "min:MW/min",
        "How fast load is picked up, from each minute after a split on.",
        "MINUTE:RATE pairs that start at minute 0, with rising minutes and rates above 0",
    )
    restoration_order: Literal["pro_rata", "priority"] = _field(
        "pro_rata", "", "Loads come back all alike, or by the priority column of the buses."
    )

    @field_validator("restoration_stages")
    @classmethod
    def _check_stages(cls, text: str) -> str:
        return " ".join(f"{start:.12g}:{rate:.12g}" for start, rate in _read_stages(text))

    @cached_property
    def stages(self) -> list[tuple[float, float]]:
        return _read_stages(self.restoration_stages)


def _read_stages(text: str) -> list[tuple[float, float]]:
    pairs = (stage.split(":") for stage in text.replace(",", " ").split())
    stages = [(float(start), float(rate)) for start, rate in pairs]
    rising = all(one[0] < other[0] for one, other in pairwise(stages))
    if not (stages and stages[0][0] == 0 and rising and all(0 < r < math.inf for _, r in stages)):
        raise ValueError(text)
    return stages


RESTORATION = Mechanism(
    "Restoration",
    parameters=Restoring,
    event_kinds=(
        # A split is as sudden as what has caused it.
        EventKind("split", "split", routine=True, distress=True, gentle=True),
        EventKind("join", "relief", routine=True, gentle=True),
        EventKind("pickup", "relief", routine=True, gentle=True),
    ),
    loss_causes=(
        LossCause(
            "splitting",
            "an island cannot serve its load",
            ending="the grid splits, and an island cannot serve its load",
            origin="parts of the grid being cut off",
            meaning="an island cannot serve its load when it splits off",
            cut_by=("split",),
        ),
    ),
)
