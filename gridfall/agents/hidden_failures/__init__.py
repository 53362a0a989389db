"""Relays that trip wrongly when a neighbouring line opens."""

from gridfall.agents.base import Assembly
from gridfall.agents.equipment.selection import studied_lines
from gridfall.agents.fields import Group, fields_of
from gridfall.agents.hidden_failures.defects import HiddenFailures
from gridfall.agents.mechanism import Mechanism

_field = fields_of("Hidden failures")


class Defects(Group):
    hidden_failure: float = _field(
        0.0, "", "Chance that an idle line trips wrongly when a neighbour opens.", ge=0, le=1
    )
    hidden_growth: float = _field(
        4.0, "", "That chance is multiplied by 1 + this × the squared loading.", ge=0
    )


def add_hidden_failures(model: Assembly) -> None:
    if model.parameters.hidden_failure:
        lines = studied_lines(model) if model.relays else []
        HiddenFailures(model, [model.relays[line.index] for line in lines])


HIDDEN_FAILURES = Mechanism("Hidden failures", add_hidden_failures, Defects)
