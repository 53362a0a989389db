"""What the browser gets to draw, as plain lists and dicts."""

import csv
import io
import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from gridfall.agents import Event, Line
from gridfall.errors import InputError
from gridfall.networks.case import Case
from gridfall.tables.writing import never_a_formula
from gridfall.visualization.dashboard.recording import Frame, Recording
from gridfall.visualization.layout import bus_positions

Json = dict[str, Any]
_MOST_RACES, _NO_FLOW_MW = 40, 1e-6


def amount(value: float) -> str:
    """With the digits that matter on a screen: 1,234 and 56.7 and 0.89."""
    return f"{value:,.{0 if abs(value) >= 100 or value == 0 else 1 if abs(value) >= 1 else 2}f}"


def grid_view(recording: Recording) -> Json:
    """What stays the same all through a recording."""
    case, state = recording.scenario.case, recording.model.state
    positions = bus_positions(case) * (1, -1)
    positions = (positions - positions.min(axis=0)) / (np.ptp(positions, axis=0).max() or 1.0)
    ends = np.column_stack([state.lines["start"], state.lines["end"]]).astype(int)
    lengths = np.linalg.norm(positions[ends[:, 0]] - positions[ends[:, 1]], axis=1)
    loads = state.loads[state.loads["customer"]]
    return {
        "key": case.fingerprint,
        "name": case.name,
        "buses": state.grid.bus_ids,
        "labels": case.buses["name"].where(case.buses["name"] != "", case.buses["id"]).tolist(),
        "places": positions.round(5).tolist(),
        "geographic": bool(case.buses["lat"].notna().any()),
        "spacing": float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0,
        "installed": _by_bus(recording, recording.installed_mw).round(3).tolist(),
        "load": np.bincount(loads["bus"], loads["peak"], len(positions)).round(3).tolist(),
        "lines": state.grid.line_ids,
        "ends": ends.tolist(),
        "lanes": _lanes(ends),
        "zone": state.buses["zone"].tolist(),
        "zones": _zones(case, positions, state.buses["zone"]),
    }


def _lanes(ends: np.ndarray) -> list[float]:
    """How far each line runs to the side of its corridor, so that parallel circuits lie apart."""
    corridors = defaultdict(list)
    for line, (start, end) in enumerate(ends.tolist()):
        corridors[min(start, end), max(start, end)].append((line, 1 if start < end else -1))
    lanes = [0.0] * len(ends)
    for circuits in corridors.values():
        for place, (line, way) in enumerate(circuits):
            lanes[line] = way * (place - (len(circuits) - 1) / 2)
    return lanes


def _zones(case: Case, positions: np.ndarray, zone_of_bus: np.ndarray) -> list[Json]:
    """Each with its outline, unless that would take in buses of another zone."""
    zones = []
    for index, name in enumerate(case.zones if len(case.zones) > 1 else ()):
        own, outline = np.flatnonzero(zone_of_bus == index), []
        if len(own) > 3 and np.linalg.matrix_rank(positions[own] - positions[own[0]], 1e-6) == 2:
            hull = ConvexHull(positions[own])
            beyond = (
                positions[zone_of_bus != index] @ hull.equations[:, :2].T + hull.equations[:, 2]
            )
            if (beyond.max(axis=1) > 0).all():
                outline = own[hull.vertices].tolist()
        zones.append({"name": name, "outline": outline})
    return zones


def _by_bus(recording: Recording, by_source: np.ndarray) -> np.ndarray:
    return np.bincount(recording.source_bus, by_source, len(recording.model.state.buses))


def history_view(recording: Recording) -> Json:
    """The totals of all frames, and the events."""
    frames = recording.frames
    totals = ("time_h", "events", "demand_mw", "unserved_mw", "lost_mwh", "highest_loading")
    return {
        **{name: [getattr(frame, name) for frame in frames] for name in totals},
        "islands": [int(frame.island.max()) + 1 for frame in frames],
        "alarm_level": recording.model.parameters.alarm_level,
        "log": [
            {"time_h": e.time_h, "kind": e.kind, "text": str(e), "at": _place_of(recording, e)}
            for e in recording.events
        ],
    }


def _place_of(recording: Recording, event: Event) -> Json | None:
    kind = "" if event.component_type == "line" else f"{event.component_type}:"
    try:
        on_map = event.kind in ("failure", "repair") or not kind
        return place_of(recording, kind + event.component) if on_map else None
    except InputError:  # a kind of agent that is no component
        return None


def place_of(recording: Recording, name: str) -> Json | None:
    """Where the map shows a component, if it has one place."""
    component = recording.model.component(name)
    if isinstance(component, Line):
        return {"kind": "line", "index": component.index}
    return {"kind": "bus", "index": component.bus} if hasattr(component, "bus") else None


def frame_view(recording: Recording, frame: Frame) -> Json:
    state = recording.model.state
    # A line without a rating, or with a small flow, still has a direction.
    percent = np.maximum(np.round(100 * np.abs(frame.flow_mw) / state.lines["rating"]), 1)
    percent *= np.sign(frame.flow_mw) * (np.abs(frame.flow_mw) > _NO_FLOW_MW)
    installed_mw = _by_bus(recording, recording.installed_mw)
    share = _by_bus(recording, frame.output_mw) / np.where(installed_mw > 0, installed_mw, np.inf)
    short = np.flatnonzero(frame.bus_unserved_mw > _NO_FLOW_MW)
    by_urgency = sorted(
        frame.races, key=lambda r: (math.inf if r.trips_at_h is None else r.trips_at_h, -r.loading)
    )
    return {
        "percent": percent.astype(int).tolist(),
        "output": np.round(100 * share).astype(int).tolist(),
        "out": {line: (*reasons, "out of service")[0] for line, reasons in frame.lines_out.items()},
        "units_out": np.unique(recording.source_bus[list(frame.sources_out)]).tolist(),
        "unserved": [[int(bus), float(frame.bus_unserved_mw[bus])] for bus in short],
        "islands": _small_islands(frame.island.astype(int)),
        "alarms": [race.line for race in by_urgency],
        "races": [race._asdict() for race in by_urgency[:_MOST_RACES]],
    }


def _small_islands(island_of_bus: np.ndarray) -> list[list[int]]:
    """The buses of each island but the largest, from large to small."""
    sizes = np.bincount(island_of_bus)
    islands = np.split(np.argsort(island_of_bus, kind="stable"), np.cumsum(sizes)[:-1])
    return [buses.tolist() for buses in sorted(islands, key=len, reverse=True)[1:]]


def line_details(recording: Recording, frame: Frame, index: int) -> Json:
    line, row = recording.model.lines[index], recording.scenario.case.branches.iloc[index]
    flow_mw = float(frame.flow_mw[index])
    start, end = (row.from_bus, row.to_bus)[:: 1 if flow_mw >= 0 else -1]
    reasons = frame.lines_out.get(index)
    alarmed = any(race.line == index for race in frame.races)
    rated = math.isfinite(line.rating_mw)
    facts = {
        "State": ("in alarm" if alarmed else "closed")
        if reasons is None
        else ", ".join(reasons) or "out of service",
        "Flow": f"{amount(abs(flow_mw))} MW, bus {start} → {end}",
        "Loading": f"{abs(flow_mw) / line.rating_mw:.0%} of {amount(line.rating_mw)} MW"
        if rated
        else "no rating",
    }
    if rated and len(frame.trip_level):
        facts["Trip level"] = f"{frame.trip_level[index]:.0%}"
    facts["Reactance"] = f"{row.x_pu:.4g} pu"
    if row.failures_per_year > 0:
        facts["Failures"] = f"{row.failures_per_year:.2g} a year, {row.repair_h:.3g} h to repair"
    switch = _switch(recording, line.name, reasons or ()) if line.in_service else {}
    title = f"{row.kind.capitalize()} {line.name} {row['name']}".strip()
    return {"title": title, "facts": list(facts.items()), "parts": [], "switch": switch}


def bus_details(recording: Recording, frame: Frame, index: int) -> Json:
    row = recording.scenario.case.buses.iloc[index]
    facts = {"Zone": row.zone} | ({"Voltage": f"{row.base_kv:g} kV"} if row.base_kv > 0 else {})
    if demand_mw := float(frame.bus_demand_mw[index]):
        facts["Demand" if demand_mw > 0 else "Infeed"] = f"{amount(abs(demand_mw))} MW"
    if unserved_mw := float(frame.bus_unserved_mw[index]):
        facts["Unserved"] = f"{amount(unserved_mw)} MW"
    parts = []
    for number in np.flatnonzero(recording.source_bus == index).tolist():
        source, reasons = recording.sources[number], frame.sources_out.get(number, ())
        giving = f"{amount(frame.output_mw[number])} of {amount(recording.installed_mw[number])} MW"
        parts.append(
            {
                "title": f"{source.component_type.capitalize()} {source.name}",
                "text": ", ".join(reasons) or giving,
                "switch": _switch(recording, f"{source.component_type}:{source.name}", reasons),
            }
        )
    title = f"Bus {row.id} {row['name']}".strip()
    return {"title": title, "facts": list(facts.items()), "parts": parts, "switch": {}}


def _switch(recording: Recording, name: str, reasons: tuple[str, ...]) -> Json:
    """The button of a line or unit. Before a scripted disturbance, its outages count as failed."""
    find = recording.model.component
    planned = find(name) in map(find, recording.scenario.outages)
    return {"name": name, "planned": planned, "failed": bool({"failed", "taken out"} & {*reasons})}


def log_as_csv(events: list[Event]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "time_h", "kind", "component", "value", "causes", "sentence"])
    for e in events:
        name = never_a_formula(e.component)
        writer.writerow([e.id, e.time_h, e.kind, name, e.value, " ".join(map(str, e.causes)), e])
    return text.getvalue()
