"""Give a model the agents that its weather calls for."""

from functools import partial
from itertools import chain

from gridfall.agents.base import Assembly
from gridfall.agents.equipment.component import Component
from gridfall.agents.equipment.selection import by_zone, is_studied, overhead_lines
from gridfall.agents.plants.plant import Plant
from gridfall.agents.protection.slow_relays import ThermalRelay
from gridfall.agents.repair.crews import add_crews, yard_of
from gridfall.agents.weather.air import Air
from gridfall.agents.weather.calendar import EVENT
from gridfall.agents.weather.course import Course
from gridfall.agents.weather.exposure import Exposure, exposure_if_any
from gridfall.agents.weather.fields import Measured, Wind
from gridfall.agents.weather.gale import CutOut, Gale
from gridfall.agents.weather.storms import Weather
from gridfall.agents.weather.temperature import strain_units
from gridfall.agents.weather.towers import Towers
from gridfall.networks.case.kinds import unit_kind

_SPARE_H = 48  # by which a calendar year may differ from 52 weeks
_LONGEST_EYE_H = 6.0


def add_weather(model: Assembly) -> None:
    given = model.parameters
    if given.storms_per_year and given.line_failures:
        for zone, lines in by_zone(model, overhead_lines(model)).items():
            Weather(model, zone, lines)
    exposure = exposure_if_any(model)
    if "fragility" in model.case.attached and not (exposure and exposure.wind):
        model.notes.append("The table fragility is not used, because there is no wind.")
    if exposure is None:
        return
    model.notes += [*exposure.notes, *_on_time(model, exposure)]
    if exposure.wind:
        _add_wind(model, exposure, exposure.wind)
    if exposure.temperature:
        _add_temperature(model, exposure.temperature)
    if EVENT in model.case.attached and not model.scripted:
        Course(model, exposure.ends_h)


def _add_wind(model: Assembly, exposure: Exposure, wind: Wind) -> None:
    given, gale = model.parameters, Gale(model, exposure, wind)
    yard_of(model).windy_spells = partial(_too_windy_to_work, exposure, wind, given.crew_wind_m_s)
    add_crews(model)
    if given.wind_damage:
        Towers(model, exposure, gale)
    kinds = model.case.generators["kind"]
    plants = [model.generators[row] for row, kind in enumerate(kinds) if unit_kind(kind) == "wind"]
    plants += [each for each in model.agents if isinstance(each, Plant) and each.kind == "wind"]
    for plant in filter(is_studied, plants):
        if times_h := wind.spells(exposure.sites_of(plant), given.cut_out_m_s):
            CutOut(plant, times_h, gale)


def _add_temperature(model: Assembly, temperature: Measured) -> None:
    if model.parameters.generator_failures:
        strain_units(model, temperature)
    inside = model.state.grid.line_inside
    if model.relays and inside.any() and isinstance(model.relays[inside.argmax()], ThermalRelay):
        Air(model, temperature)
    elif not model.parameters.generator_failures:
        model.notes.append(
            "The weather's temperature is not used: no unit fails, and the relays are not thermal."
        )


def _too_windy_to_work(
    exposure: Exposure, wind: Wind, level_m_s: float, component: Component
) -> list[float]:
    """No crew goes out in a hurricane's eye."""
    times_h = wind.spells(exposure.sites_of(component), level_m_s)
    if not (wind.track and times_h):
        return times_h
    lulls = zip(times_h[1::2], times_h[2::2], strict=False)
    long_lulls = (lull for lull in lulls if lull[1] - lull[0] >= _LONGEST_EYE_H)
    return [times_h[0], *chain.from_iterable(long_lulls), times_h[-1]]


def _on_time(model: Assembly, exposure: Exposure) -> list[str]:
    begins_h, ends_h, year_h = exposure.begins_h, exposure.ends_h, model.demand.end_h
    if EVENT in model.case.attached:
        first_h = model.case.attached[EVENT][0]["first_hour"]
        return [f"The weather begins in hour {first_h:,} of the load's profile."]
    if model.scripted:
        is_met = begins_h < year_h and ends_h > 0
        return [] if is_met else [f"There is no weather at hour {model.parameters.at_hour:,}."]
    if ends_h > year_h + _SPARE_H * (begins_h == 0):
        return [f"The last {ends_h - year_h:,.0f} h of the weather lie beyond the year's end."]
    if ends_h - begins_h < year_h - _SPARE_H:
        return [
            f"Every year has this weather from hour {begins_h:,.0f} to hour {ends_h:,.0f}, and is "
            "calm and mild otherwise. `gridfall event` simulates the weather alone."
        ]
    return []
