"""Measures that might help, and projects that may come: what each needs, does and costs."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gridfall.agents.substations import has_faults
from gridfall.errors import InputError
from gridfall.model.parameters import Parameters
from gridfall.networks.case import Case
from gridfall.studies.diagnosis import works
from gridfall.studies.diagnosis.money import annuity
from gridfall.text import as_assignments

UPRATING = 1.5
STORE_H = 4.0
SHIFT_DEG, BACKFEED_MIN, BEST_SCHEME = 20.0, 30.0, "breaker_and_a_half"
PACKAGE = "package"
_RETIRED = ("generator", "line", "plant", "store", "dc_line")


@dataclass(frozen=True)
class Candidate:
    measure: str
    at: str = ""  # a line, a bus, or what retires
    mw: float = math.nan  # the rating, or the power of a unit, a store or a load
    mwh: float = math.nan
    cost_per_year: float = math.nan  # once completed, with the annuity of the investment
    settings: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    mvar: float = math.nan
    where: str = "A candidate"  # for errors
    to: str = ""  # the other end of a new line
    x_pu: float = math.nan
    length_km: float = math.nan
    profile: str = ""
    cost_per_mwh: float = math.nan
    investment: float = math.nan
    lifetime_years: float = math.nan
    discount_rate: float = math.nan
    parts: tuple["Candidate", ...] = ()  # of a package
    degrees: float = math.nan  # how far a phase shifter moves, either way
    minutes: float = math.nan  # until a second feed is switched
    scheme: str = ""  # of a substation's breakers
    when: str = ""  # the condition of a remedial action scheme
    then: str = ""  # and its actions
    works: str = ""  # once completed, what it does in words, whatever its name

    def completed(self, case: Case) -> "Candidate":
        """Checked against the case, with its defaults, its whole yearly cost and a name."""
        if self.parts:
            return self._completed_parts(case)
        measure = MEASURES[self.measure]
        placed, place = _placed(self, case, measure.at) if measure.at else (self, "")
        done = measure.with_defaults(placed, case)
        to = done.to and case.names.label("bus", done.to)
        words = vars(done) | {"at": place, "to": to, "settings": as_assignments(done.settings)}
        repaid = annuity(self.investment, self.lifetime_years, self.discount_rate)
        title, cost = measure.title.format(**words), _total(self.cost_per_year, repaid)
        besides = f"; with {words['settings']}" if done.settings and self.measure != "set" else ""
        return replace(done, name=self.name or title, works=title + besides, cost_per_year=cost)

    @property
    def measures(self) -> list["Measure"]:
        return [MEASURES[name] for name in dict.fromkeys(p.measure for p in self.parts or (self,))]

    def applied_to(self, case: Case) -> Case:
        for part in self.parts or (self,):
            case = MEASURES[part.measure].apply(case, part)
        return case

    def to_json(self) -> dict[str, Any]:
        cells = {key: value for key, value in vars(self).items() if key != "where"}
        return cells | {"parts": [part.to_json() for part in self.parts]}

    def _completed_parts(self, case: Case) -> "Candidate":
        """A row may build on what the rows before it have added."""
        parts = []
        for part in self.parts:
            try:
                parts.append(part.completed(case))
                case = parts[-1].applied_to(case)
            except InputError as error:
                raise InputError(f"{part.where}: {error}") from None
        cost = _total(*(part.cost_per_year for part in parts))
        settings = {key: value for part in parts for key, value in part.settings.items()}
        told = "; ".join(part.works for part in parts)
        return replace(self, parts=tuple(parts), works=told, cost_per_year=cost, settings=settings)


def _total(*costs: float) -> float:
    given = [cost for cost in costs if not math.isnan(cost)]
    return math.fsum(given) if given else math.nan


def _placed(candidate: Candidate, case: Case, kinds: tuple[str, ...]) -> tuple[Candidate, str]:
    """With ids in the place of names; and its place in words."""
    name = candidate.at
    if len(found := [k for k in kinds if (k, name) in case.names.candidates(name, (k,))]) > 1:
        choices = " or ".join(f"{kind}:{name}" for kind in found)
        raise InputError(f"'{name}' could mean several things. Write {choices}.")
    kind, at = case.names.resolve(name, kinds)
    if kinds == ("line",) and not case.branches["in_service"][case.branches["id"] == at].item():
        raise InputError(f"Line {at} is out of service. Name one that is in service.")
    to = candidate.to and case.names.id_of("bus", candidate.to)
    placed = replace(candidate, at=f"{kind}:{at}" if len(kinds) > 1 else at, to=to)
    return placed, case.names.label(kind.replace("dc_", "DC "), at)


def _with_new_rating(candidate: Candidate, case: Case) -> Candidate:
    if not math.isnan(candidate.mw):
        return candidate
    rating_mw = case.branches["rating_mw"][case.branches["id"] == candidate.at].item()
    if not rating_mw:
        raise InputError(f"Line {candidate.at} has no limit, so it cannot be uprated.")
    return replace(candidate, mw=UPRATING * rating_mw)


class Measure(NamedTuple):
    title: str  # with the candidate's cells in braces
    apply: Callable[[Case, Candidate], Case]
    at: tuple[str, ...] = ()  # the kinds of thing that its cell `at` may name
    needs: tuple[str, ...] = ()  # further cells
    takes: tuple[str, ...] = ()  # and those that it may have
    with_defaults: Callable[[Candidate, Case], Candidate] = lambda candidate, _: candidate
    remedy: str = ""  # what the operator must be allowed, or nobody would use it
    has_effect: Callable[[Parameters], bool] = lambda _: True
    why_not: str = ""


MEASURES = {
    "uprate": Measure(
        "Uprate {at} to {mw:,.6g} MW",
        lambda case, c: works.uprated(case, c.at, c.mw),
        at=("line",),
        takes=("mw",),
        with_defaults=_with_new_rating,
    ),
    "double": Measure("Double {at}", lambda case, c: works.doubled(case, c.at), at=("line",)),
    "line": Measure(
        "Add a {mw:,.6g} MW line from {at} to {to}",
        lambda case, c: works.with_line(case, (c.at, c.to), c.mw, c.x_pu, c.length_km),
        at=("bus",),
        needs=("to", "mw"),
        takes=("x_pu", "length_km"),
    ),
    "unit": Measure(
        "Add a {mw:,.6g} MW unit at {at}",
        lambda case, c: works.with_unit(case, c.at, c.mw, c.cost_per_mwh),
        at=("bus",),
        needs=("mw",),
        takes=("cost_per_mwh",),
    ),
    "store": Measure(
        "Add a {mw:,.6g} MW, {mwh:,.6g} MWh store at {at}",
        lambda case, c: works.with_store(case, c.at, c.mw, c.mwh),
        at=("bus",),
        needs=("mw",),
        takes=("mwh",),
        with_defaults=lambda c, _: replace(c, mwh=c.mwh if c.mwh > 0 else STORE_H * c.mw),
    ),
    "capacitor": Measure(
        "Add a {mvar:,.6g} Mvar capacitor at {at}",
        lambda case, c: works.with_capacitor(case, c.at, c.mvar),
        at=("bus",),
        needs=("mvar",),
        has_effect=lambda given: given.load_flow == "ac",
        why_not="a DC load flow sees no capacitor. Add --set load_flow=ac.",
    ),
    "load": Measure(
        "Connect {mw:,.6g} MW of load at {at}",
        lambda case, c: works.with_load(case, c.at, c.mw, c.mvar, c.profile),
        at=("bus",),
        needs=("mw",),
        takes=("mvar", "profile"),
        with_defaults=lambda c, _: replace(c, mvar=c.mvar if c.mvar > 0 else 0.0),
    ),
    "shifter": Measure(
        "Put a phase shifter of ±{degrees:g}° into {at}",
        lambda case, c: works.with_shifter(case, c.at, c.degrees),
        at=("line",),
        takes=("degrees",),
        with_defaults=lambda c, _: replace(c, degrees=c.degrees if c.degrees > 0 else SHIFT_DEG),
        remedy="phase_shifters",
    ),
    "second_feed": Measure(
        "Give {at} a second feed within {minutes:g} min",
        lambda case, c: works.with_second_feed(case, c.at, c.minutes),
        at=("bus",),
        takes=("minutes",),
        with_defaults=lambda c, _: replace(c, minutes=c.minutes if c.minutes > 0 else BACKFEED_MIN),
    ),
    "substation": Measure(
        "Rebuild {at} as {scheme}",
        lambda case, c: works.with_bus_scheme(case, c.at, c.scheme),
        at=("bus",),
        takes=("scheme",),
        with_defaults=lambda c, _: replace(c, scheme=c.scheme or BEST_SCHEME),
        has_effect=has_faults,
        why_not="no busbar or breaker fails. Set busbar_failures_per_year or stuck_breaker.",
    ),
    "scheme": Measure(
        "Add a scheme: on {when}, {then}",
        lambda case, c: works.with_scheme(case, c.when, c.then),
        needs=("when", "then"),
    ),
    "retire": Measure(
        "Retire {at}", lambda case, c: works.without(case, *c.at.split(":", 1)), at=_RETIRED
    ),
    "set": Measure("Set {settings}", lambda case, _: case, needs=("settings",)),
}
