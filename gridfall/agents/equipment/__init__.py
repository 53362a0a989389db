"""Lines, units, loads and DC lines, which fail and are repaired."""

from gridfall.agents.base import Assembly
from gridfall.agents.equipment.dc_line import DcLine
from gridfall.agents.equipment.device import Device
from gridfall.agents.equipment.generator import Derating
from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism
from gridfall.agents.vocabulary import EventKind, LossCause

_field = fields_of("Failures")


class Failures(Group):
    generator_failures: bool = _field(True, "", "Generators fail and are repaired at random.")
    line_failures: bool = _field(True, "", "Lines fail and are repaired at random.")


def add_parts(model: Assembly) -> None:
    """What the case calls for: DC lines, devices of several branches, derated states."""
    grid = model.state.grid
    for index, row in enumerate(model.case.attached.get("dc_lines", ())):
        DcLine(model, index, row)
    for rows in grid.parts:
        Device(model, [model.lines[row] for row in rows])
    for row, *data in grid.deratings:
        Derating(model.generators[row], *data)


EQUIPMENT = Mechanism(
    "Failures",
    add_parts,
    Failures,
    event_kinds=(
        EventKind("failure"),
        EventKind("repair", "relief", routine=True, gentle=True),
        EventKind("derating"),
        EventKind("derating_end", "relief", routine=True, gentle=True),
        EventKind("demand", "minor", routine=True),
        EventKind("loss_end", "relief", routine=True, distress=True),
    ),
    loss_causes=(
        LossCause(
            "generation",
            "demand is above the available capacity",
            ending="demand exceeds the capacity that is left",
            origin="a lack of generation",
        ),
    ),
)
