"""When the weather of a case begins, and how long it lasts.

The weather's own clock starts with the first row of its series, or else as the hurricane comes
within reach of the grid.
"""

import math
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from gridfall.agents.weather.geography import all_places, between, distance_km, ends_of
from gridfall.agents.weather.hurricane import STORM_FORCE_M_S, Vortex, fix_times_h
from gridfall.errors import InputError
from gridfall.networks.case import Case
from gridfall.networks.case.weather.cells import NAUTICAL_MILE_KM
from gridfall.networks.physics.arrays import Floats

EVENT = "event"
"""The table that marks a case whose year is cut down to one event."""

# A track counts while its sustained wind passes this somewhere in the grid, and misses otherwise.
_FELT_M_S = 12.0
_LONGEST_TRACK_H, _MOST_PLACES, _NEARLY_A_YEAR_H = 2400, 3000, 8688


class Calendar(NamedTuple):
    dated_start_h: int | None  # the hour of the year that its date gives
    hours: float
    track_h: tuple[float, float]  # the part of the track that counts, by the track's own times
    track_begins_h: float  # by the weather's clock
    notes: tuple[str, ...]


def has_weather(case: Case) -> bool:
    return "weather" in case.attached or "storm_track" in case.attached


def year_or_sample(case: Case) -> str:
    """What one run of the case is called."""
    return "sample" if EVENT in case.attached else "year"


def start_hour(case: Case, given: Any) -> int:
    """The hour of the case's year at which the weather begins."""
    if EVENT in case.attached:
        return 0
    hours = len(case.profile)
    if given.weather_start_h == "auto":
        dated_h = calendar_of(case).dated_start_h or 0
        return min(dated_h, hours - 1) if hours >= _NEARLY_A_YEAR_H else 0
    if given.weather_start_h >= hours:
        raise InputError(
            f"There is no hour {given.weather_start_h:,} in the profile of {case.name} for the "
            f"weather to begin at. Give one from 0 to {hours - 1:,}."
        )
    return int(given.weather_start_h)


@cached(LRUCache(16), key=lambda case: case.fingerprint, lock=Lock())
def calendar_of(case: Case) -> Calendar:
    series, track = case.attached.get("weather"), case.attached.get("storm_track")
    first_h, hours, notes = None, 0.0, list[str]()
    if series:
        hours = len(next(iter(series["series"].values()))) * series["step_min"] / 60
        if series["first"]:
            first_h = np.datetime64(series["first"], "s").astype(float).item() / 3600
    span_h, begins_h = (0.0, 0.0), 0.0
    if track:
        span_h, notes = _passage(case, track)
        is_dated = "time" in track[0]
        if not series:
            first_h = span_h[0] if is_dated else None
        elif is_dated and first_h is not None and span_h[0] - hours < first_h < span_h[1]:
            begins_h = span_h[0] - first_h
        else:
            notes.append("The hurricane comes as the weather series begins: they share no date.")
        hours = max(hours, begins_h + span_h[1] - span_h[0])
    # A whole year of weather is laid beside the year of the load, as any series is.
    dated_h = None if first_h is None or hours >= _NEARLY_A_YEAR_H else _hour_of_year(first_h)
    return Calendar(dated_h, hours, span_h, begins_h, tuple(notes))


def _hour_of_year(since_1970_h: float) -> int:
    time = np.datetime64(math.floor(since_1970_h), "h")
    return int((time - time.astype("datetime64[Y]")).astype(int))


def _passage(case: Case, track: list[dict[str, Any]]) -> tuple[tuple[float, float], list[str]]:
    (buses, notes), ends, fixes_h = all_places(case), ends_of(case), fix_times_h(track)
    name = track[0]["name"] or "the hurricane"
    if fixes_h[-1] - fixes_h[0] > _LONGEST_TRACK_H:
        raise InputError(
            f"The track of {name} lasts {(fixes_h[-1] - fixes_h[0]) / 24:,.0f} days, which no "
            "storm does. Check its times, or tell its storms apart in a column name."
        )
    inner = [between(buses[ends[:, 0]], buses[ends[:, 1]], share) for share in (0.25, 0.5, 0.75)]
    places = np.unique(np.concatenate([buses, *inner]).round(1), axis=0)
    places = places[:: 1 + len(places) // _MOST_PLACES]
    times_h = np.arange(math.floor(fixes_h[0]), fixes_h[-1] + 1).clip(fixes_h[0], fixes_h[-1])
    vortex = Vortex.at(track, times_h)
    felt = np.flatnonzero(vortex.sustained_m_s(places).max(axis=1) > _FELT_M_S)
    if not len(felt):
        raise InputError(_miss(name, vortex.eye, buses))
    span_h = times_h.item(max(felt[0] - 1, 0)), times_h.item(min(felt[-1] + 1, len(times_h) - 1))
    return span_h, notes + _on_width(name, track, span_h)


def _miss(name: str, eye: Floats, buses: Floats) -> str:
    def nearest_km(eye: Floats) -> float:
        return float(distance_km(eye[:, None], buses[None, :: 1 + len(buses) // 3000]).min())

    nearest = nearest_km(eye)
    remedy = "Check the coordinates of both, or choose another storm."
    if nearest < 100:
        remedy = "It comes near enough, so check the unit of its wind."
    elif nearest_km(eye * (1, -1)) < min(nearest, 500):
        remedy = (
            "With the other sign of its longitudes it would hit: those of the west are negative."
        )
    elif nearest_km(eye[:, ::-1]) < min(nearest, 500):
        remedy = "With lat and lon swapped it would hit."
    return (
        f"The track of {name} misses the grid: its eye stays {nearest:,.0f} km from the nearest "
        f"bus, and its wind stays below {_FELT_M_S:g} m/s everywhere. {remedy}"
    )


def widths_km(track: list[dict[str, Any]], span_h: tuple[float, float]) -> tuple[Floats, Floats]:
    """The diameters of storm force at the fixes that give one: the track's, and the profile's."""
    fixes_h = fix_times_h(track)
    given_km = np.array([fix.get("diameter_nmi", 0.0) for fix in track]) * NAUTICAL_MILE_KM
    strong = np.array([fix["wind_m_s"] > STORM_FORCE_M_S for fix in track])
    told = (given_km > 0) & strong & (fixes_h >= span_h[0]) & (fixes_h <= span_h[1])
    return given_km[told], Vortex.at(track, fixes_h[told]).diameter_km()


def _on_width(name: str, track: list[dict[str, Any]], span_h: tuple[float, float]) -> list[str]:
    given_km, modelled_km = widths_km(track, span_h)
    if not len(given_km):
        return []
    return [
        f"Near the grid, {name} had wind of storm force over a width of {given_km.mean():,.0f} km. "
        f"The profile, which is that of an average storm, gives {modelled_km.mean():,.0f} km."
    ]
