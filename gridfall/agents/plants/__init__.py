"""Wind and solar plants."""

from typing import Literal

from gridfall.agents.base import Assembly
from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism, Table
from gridfall.agents.plants.output import plant_shares
from gridfall.agents.plants.plant import Fleet, Plant
from gridfall.agents.vocabulary import EventKind
from gridfall.networks.operation.steps.plants import order_plants
from gridfall.networks.physics.grid import places_of

_field = fields_of("Wind and sun")


class Plants(Group):
    plant_output: Literal["auto", "series", "random", "fitted"] = _field(
        "auto", "", "The series (if there is one), a random process, or one fitted to the series."
    )
    plant_mean: float = _field(0.35, "of pmax", "Mean of the random output.", gt=0, lt=1)
    plant_spread: float = _field(0.3, "of pmax", "Its standard deviation.", ge=0, lt=0.5)
    plant_time_min: float = _field(
        600.0, "min", "The lag at which its correlation with itself is 1/e.", gt=0
    )
    plant_correlation: float = _field(
        0.5, "", "The correlation between two plants of one kind.", ge=-1, le=1
    )


def add_plants(model: Assembly) -> None:
    if rows := model.case.attached.get("plants"):
        first, bus_row = model.add_series(plant_shares(model)), model.state.grid.bus_row
        plants = [
            Plant(model, row["id"], row["kind"], bus_row[row["bus"]], row["pmax_mw"], column)
            for column, row in enumerate(rows, start=first)
        ]
        Fleet(model, plants)
        if model.parameters.ties == "ids":
            order_plants(model.state, places_of([row["id"] for row in rows]))


PLANTS = Mechanism(
    "Wind and sun",
    add_plants,
    Plants,
    tables=(
        Table("plants", "A table of wind and solar plants."),
        Table("plant_series", "A table of their measured output."),
    ),
    event_kinds=(EventKind("infeed", "minor", routine=True),),
)
