"""Energy stores."""

from gridfall.agents.base import Assembly
from gridfall.agents.mechanism import Mechanism, Table
from gridfall.agents.storage.planned import PlannedStore
from gridfall.agents.storage.store import Store
from gridfall.agents.vocabulary import EventKind
from gridfall.networks.operation.steps.stores import order_stores
from gridfall.networks.physics.grid import places_of


def add_stores(model: Assembly) -> None:
    kind = PlannedStore if model.dispatch.rule == "hourly" else Store
    for row in (rows := model.case.attached.get("storage", ())):
        bus = model.state.grid.bus_row[row["bus"]]
        kind(model, row["id"], bus, row["power_mw"], row["energy_mwh"], row["efficiency"])
    if rows and model.parameters.ties == "ids":
        order_stores(model.state, places_of([row["id"] for row in rows]))


STORAGE = Mechanism(
    "Storage",
    add_stores,
    tables=(Table("storage", "A table of energy stores."),),
    event_kinds=(
        EventKind("discharge", "relief", routine=True),
        EventKind("empty", gentle=True),
        EventKind("full", "minor", routine=True, gentle=True),
    ),
)
