"""A grid laid out in its weather: the towers of each route, and the sites at which they stand."""

import math
from collections import defaultdict
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from scipy.special import ndtr

from gridfall.agents.base import Assembly
from gridfall.agents.equipment.component import Component
from gridfall.agents.equipment.line import Line
from gridfall.agents.equipment.selection import buses_of, overhead_lines
from gridfall.agents.weather.calendar import calendar_of, has_weather, start_hour
from gridfall.agents.weather.fields import Measured, Shared, Wind
from gridfall.agents.weather.geography import all_places, between, distance_km, given_places
from gridfall.errors import InputError
from gridfall.networks.case import Case
from gridfall.networks.case.ppc import BASE_MVA
from gridfall.networks.case.weather.fragility import RANGES
from gridfall.networks.case.weather.series import TEMPERATURE, WIND
from gridfall.networks.physics.arrays import Floats
from gridfall.networks.preparation.assumptions import OHM_PER_KM, branch_kv
from gridfall.text import count, listed, natural_order, some

_SITE_KM = 3.0  # the towers within such a stretch get the same wind from a hurricane
_LONGEST_GUESS_KM = 400.0


class Route(NamedTuple):
    """The overhead lines between two buses. They hang on the same towers."""

    name: str
    lines: tuple[int, ...]
    towers: int
    sites: range
    median_m_s: float
    spread: float
    repair_h: float  # for one tower

    def site_of(self, tower: int) -> int:
        return self.sites[(2 * tower + 1) * len(self.sites) // (2 * self.towers)]

    def chance(self, gust_m_s: float) -> float:
        """That a tower falls in this gust."""
        if gust_m_s <= 0 or not self.spread:
            return float(gust_m_s > self.median_m_s)
        return float(ndtr(math.log(gust_m_s / self.median_m_s) / self.spread))


class Exposure(Shared):
    """The first sites are the buses. `routes` is empty, and `wind` None, without any wind."""

    def __init__(self, model: Assembly, begins_h: float) -> None:
        case, given = model.case, model.parameters
        self.begins_h, self.ends_h = begins_h, begins_h + calendar_of(case).hours
        self.temperature = Measured(case, TEMPERATURE, begins_h)
        series, self.bus_count = Measured(case, WIND, begins_h), len(case.buses)
        self.notes = [*calendar_of(case).notes, *self.temperature.notes]
        self.routes: list[Route] = []
        self.wind: Wind | None = None
        self._has_track = "storm_track" in case.attached
        if series or self._has_track:
            self.notes += [] if self._has_track else series.notes
            sites = self._lay_out(case, given, overhead_lines(model))
            self.wind = wind = Wind(case, series, *sites, given.gust_factor)
            self.chances = [route.chance(wind.peak_m_s[route.sites].max()) for route in self.routes]
            """By route, that a tower falls at its windiest site."""
        self.route_of = {line: route for route in self.routes for line in route.lines}

    def sites_of(self, component: Component) -> range:
        if isinstance(component, Line) and component.index in self.route_of:
            return self.route_of[component.index].sites
        members = getattr(component, "members", [component])
        buses = (bus for each in members for bus in buses_of(each) if bus < self.bus_count)
        return range(bus := next(buses, 0), bus + 1)

    def _lay_out(self, case: Case, given: Any, lines: list[Line]) -> tuple[Any, Floats]:
        """Gives the bus and the place of each site."""
        at_bus = all_places(case)[0] if self._has_track else given_places(case)
        twins: dict[frozenset[int], list[Line]] = defaultdict(list)
        for line in lines:
            twins[frozenset(line.ends)].append(line)
        lengths_km = self._lengths_km(case, lines, at_bus)
        own = {row["id"]: row for row in case.attached.get("fragility", ())}
        buses, places, first = [np.arange(self.bus_count)], [at_bus], self.bus_count
        for circuits in twins.values():
            # Their name chooses the random numbers, so it must not follow the order of the rows.
            circuits.sort(key=lambda line: natural_order(line.name))
            length_km = max(lengths_km[line.index] for line in circuits)
            if not length_km:
                continue  # a switch, or a link within a substation
            median_m_s, spread, span_km, repair_h = self._figures(circuits, own, given)
            towers = max(round(length_km / span_km), 1)
            size = min(towers, 2 * math.ceil(length_km / _SITE_KM / 2) if self._has_track else 2)
            shares, (start, end) = (np.arange(size) + 0.5) / size, circuits[0].ends
            buses.append(np.where(shares <= 0.5, start, end))
            places.append(between(at_bus[start], at_bus[end], shares))
            name, rows = "+".join(c.name for c in circuits), tuple(c.index for c in circuits)
            sites = range(first, first := first + size)
            self.routes.append(Route(name, rows, towers, sites, median_m_s, spread, repair_h))
        with_towers = {case.branches["id"].iat[row] for r in self.routes for row in r.lines}
        if idle := [name for name in own if name not in with_towers]:
            self.notes.append(
                f"The fragility of {some(idle)} is not used: only overhead lines in service and in "
                "the study area have towers."
            )
        return np.concatenate(buses), np.concatenate(places)

    def _figures(self, circuits: list[Line], own: dict[str, Any], given: Any) -> list[float]:
        rows, figures = [own[line.name] for line in circuits if line.name in own], []
        names = listed([line.name for line in circuits])
        for column in RANGES:
            if len(values := {row[column] for row in rows if column in row}) > 1:
                raise InputError(
                    f"The lines {names} share their towers, but fragility gives them different "
                    f"values of {column}. Give them the same, or list only one of them."
                )
            figures.append(values.pop() if values else getattr(given, column))
        if 0 < len(rows) < len(circuits):
            self.notes.append(f"The lines {names} share their towers, and so their fragility.")
        return figures

    def _lengths_km(self, case: Case, lines: list[Line], at_bus: Floats) -> dict[int, float]:
        """As given; else as the crow flies; else from the reactance."""
        rows, ends = [line.index for line in lines], np.array([line.ends for line in lines], int)
        ends, branches = ends.reshape(-1, 2), case.branches
        ohm = branches["x_pu"].abs() * branch_kv(case.buses, branches) ** 2 / BASE_MVA
        guesses = {
            "the coordinates of their ends": distance_km(at_bus[ends[:, 0]], at_bus[ends[:, 1]]),
            "their reactance": np.minimum(ohm.to_numpy()[rows] / OHM_PER_KM, _LONGEST_GUESS_KM),
        }
        lengths_km = branches["length_km"].to_numpy(float)[rows]
        for source, guess_km in guesses.items():
            if (filled := np.isnan(lengths_km) & ~np.isnan(guess_km)).any():
                lengths_km[filled] = guess_km[filled]
                self.notes.append(
                    f"To count their towers, the lengths of {count(filled.sum(), 'line')} are "
                    f"taken from {source}."
                )
        if left := [lines[place].name for place in np.flatnonzero(np.isnan(lengths_km))]:
            raise InputError(
                f"The towers of {count(len(left), 'line')} ({some(left)}) cannot be counted. Give "
                "their length_km with --outages, or the places of the buses with --coordinates."
            )
        return dict(zip(rows, lengths_km.tolist(), strict=True))


def _begins_h(model: Assembly) -> float:
    """A scripted disturbance at the peak starts with the weather, and any other at its hour."""
    start_h, at_hour = start_hour(model.case, model.parameters), model.parameters.at_hour
    if not model.scripted:
        return start_h
    return 0 if at_hour == "peak" else start_h - at_hour


def _key(model: Assembly) -> tuple[Any, ...]:
    figures = (getattr(model.parameters, name) for name in (*RANGES, "gust_factor"))
    return model.state.grid, _begins_h(model), *figures


def exposure_if_any(model: Assembly) -> Exposure | None:
    return _exposure_of(model) if has_weather(model.case) else None


@cached(LRUCache(8), key=_key, lock=Lock())
def _exposure_of(model: Assembly) -> Exposure:
    return Exposure(model, _begins_h(model))
