"""The optional tables `breakers` and `schemes`. What a scheme says is checked by the model."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from gridfall.errors import InputError
from gridfall.networks.case.names import CaseNames, Named
from gridfall.tables import Field, Table

Rows = list[dict[str, Any]]
LOAD, BUSBAR = "load", "busbar:"
_CIRCUITS = {
    "line": "branches",
    "generator": "generators",
    "plant": "plants",
    "store": "storage",
    "dc_line": "dc_lines",
}
# The default, the least and the most.
_FIGURES = {
    "delay_s": (0.0, 0, 1e7),
    "failure_chance": (0.0, 0, 1),
    "false_trips_per_year": (0.0, 0, 1e4),
    "reset_min": (60.0, 1, 1e6),
}


def _schemes(case: Named, table: Table) -> Rows:
    table.require(["id", "when", "then"])
    table.drop_summaries([bool(cell.strip("-–")) for cell in table.text("then")])
    columns: dict[str, list[Any]] = {"id": table.ids("id")}
    columns |= {n: [cell.replace("\xa0", " ") for cell in table.text(n)] for n in ("when", "then")}
    for name, (default, least, most) in _FIGURES.items():
        columns[name] = table.numbers(name, default).tolist()
        for row in (row for row, cell in enumerate(columns[name]) if not least <= cell <= most):
            problem = f"{name} is '{table.text(name)[row]}'"
            raise InputError(f"{table.where(row)}: {problem}. Give {least:g} to {most:,.0f}.")
    rows, times = rows_from(**columns), Counter(columns["id"])
    for place, scheme in enumerate(rows):
        if not (scheme["id"] and scheme["when"] and scheme["then"]) or times[scheme["id"]] > 1:
            raise InputError(f"{table.where(place)}: give an id of its own, a when and a then.")
    return rows


def _breakers(case: Named, table: Table) -> Rows:
    table.require(["id", "bus", "from_node", "to_node"])
    columns = {name: table.ids(name) for name in ("id", "bus", "from_node", "to_node")}
    rows = rows_from(**columns, kind=[kind.lower() or "breaker" for kind in table.text("kind")])
    names, circuits, seen = CaseNames(case), _circuits(case), set()
    for place, row in enumerate(rows):
        try:
            row["bus"] = names.id_of("bus", row["bus"])
            _check_switch(row, circuits)
            if row["kind"] == "breaker" and (row["bus"], row["id"]) in seen:
                raise InputError(f"bus {row['bus']} has '{row['id']}' twice. Give each its own id.")
        except InputError as error:
            raise InputError(f"{table.where(place)}: {error}") from None
        seen |= {(row["bus"], row["id"])} if row["kind"] == "breaker" else set()
    return rows


def _check_switch(row: dict[str, str], circuits: set[tuple[str, str]]) -> None:
    if not all(row.values()):
        raise InputError("give an id, a from_node and a to_node.")
    if row["kind"] not in ("breaker", "disconnector"):
        raise InputError(f"kind is '{row['kind']}'. Give breaker or disconnector.")
    for node in row["from_node"], row["to_node"]:
        if (
            ":" in node
            and node.partition(":")[0] in _CIRCUITS
            and (row["bus"], node) not in circuits
        ):
            raise InputError(f"bus {row['bus']} has no {node.replace(':', ' ', 1)}.")


def _circuits(case: Named) -> set[tuple[str, str]]:
    found = set()
    for kind, name in _CIRCUITS.items():
        frame = getattr(case, name, None)
        for row in case.attached.get(name, ()) if frame is None else frame.to_dict("records"):
            buses = (row[key] for key in ("bus", "from_bus", "to_bus") if key in row)
            found |= {(bus, f"{kind}:{row['id']}") for bus in buses}
    return found


def rows_from(**columns: list[Any]) -> Rows:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


_SCHEMES = (
    Field("id", "", "scheme,name"),
    Field("when", "", "condition,trigger,if"),
    Field("then", "", "action,actions"),
    Field("delay_s", "delay"),
    Field("failure_chance", "failure probability", unit="share"),
    Field("false_trips_per_year", "false trips"),
    Field("reset_min", "reset"),
)
_BREAKERS = (
    Field("id", "", "breaker,switch,name"),
    Field("bus", "bus id"),
    Field("from_node", "node 1", "from"),
    Field("to_node", "node 2", "to"),
    Field("kind", "type"),
)
READERS: dict[str, tuple[Callable[..., Any], tuple[str | Field, ...]]] = {
    "breakers": (_breakers, _BREAKERS),
    "schemes": (_schemes, _SCHEMES),
}
