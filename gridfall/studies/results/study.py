"""The results of many years: reliability indices with their errors, and tables."""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfall.agents.registry import BUILT_IN
from gridfall.agents.vocabulary import Vocabulary
from gridfall.agents.weather.calendar import EVENT
from gridfall.errors import unknown
from gridfall.estimates import Estimate
from gridfall.model import calm
from gridfall.model.parameters import Parameters
from gridfall.model.results import INCIDENT_KINDS
from gridfall.networks.physics.arrays import Floats, Ints
from gridfall.studies.results import remarks
from gridfall.studies.results.database import Database
from gridfall.studies.results.generations import generation_counts, generation_table, propagation_of
from gridfall.studies.results.losses import Losses
from gridfall.studies.results.plan import Plan, Point
from gridfall.studies.results.sample import Weighting
from gridfall.studies.results.schema import PARTS, SERVICE_TALLIES
from gridfall.studies.results.sizes import MEASURES
from gridfall.studies.results.supply import Supply, supply_of
from gridfall.studies.statistics import Sums, difference_of, mean_from

LOSS_INDICES = ("eens_mwh", "lole_h", "lolf")
OPERATION = ("operating_cost", "redispatch_mwh")


class Study(Losses):
    """What `run_study` and `load_study` give. Every index is per year, and an `Estimate`."""

    def __init__(
        self,
        database: Database,
        plan: Plan,
        point: Point,
        years: Ints,
        weighting: Weighting | None = None,
    ) -> None:
        super().__init__(database, point.number, years, weighting)
        self._point, self.case, self.seed = point, point.case, plan.seed
        self._plan, self.noun = plan, plan.noun
        self.varied, self.label = point.varied, point.label
        self.dispatch, self.model_name = point.dispatch, plan.model
        self.settings = Parameters().to_dict() | point.settings
        self.remarks: list[str] = []  # of the run that gave it

    @cached_property
    def parameters(self) -> Parameters:
        """Those that Gridfall's own model knows; `settings` has a subclass's too."""
        return self._point.parameters

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """The kinds of event and the loss causes of its model, with their wording."""
        return BUILT_IN.vocabulary | Vocabulary.from_json(self._point.declared)

    @property
    def model_reference(self) -> str:
        """What `--model` needs for it; empty for Gridfall's own model, or if it is not known."""
        return str(self._point.declared.get("model", ""))

    def check_model(self, model: Any) -> None:
        self._plan.check_model(model)

    def __repr__(self) -> str:
        indices = ", ".join(f"{name} {self.indices[name]}" for name in LOSS_INDICES)
        return f"<Study of {self.case.name}, {self.years} years: {indices}>"

    @cached_property
    def indices(self) -> dict[str, Estimate]:
        yearly, hours = self.yearly, len(self.case.profile)
        losses = np.array([self.sample(yearly[name]) for name in LOSS_INDICES]).T
        indices = self._loss_indices(losses.sum(0), (losses**2).sum(0), losses.max(0))
        peak_mw = float(self._supply.demand_mw.max())
        indices |= {
            "lolp": indices["lole_h"].scaled(1 / hours).within(0, 1),
            "mean_duration_h": self.ratio(yearly["lole_h"], yearly["lolf"]).within(0, hours),
            "system_minutes": indices["eens_mwh"].scaled(60 / peak_mw if peak_mw else 1.0),
            "alarms": self.per_year(yearly["alarms"], counts=True),
            "trips": self.per_year(yearly["trips"], counts=True),
        }
        if "exchange_lost_mwh" in yearly:
            indices["exchange_lost_mwh"] = self.per_year(yearly["exchange_lost_mwh"])
        if self.dispatch != "hourly":
            return indices
        return indices | {name: each for name, each in self._counted.items() if name in OPERATION}

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """A row for each year that was simulated."""
        table, lost_mwh = super().yearly, self._column("exchange_lost_mwh")
        counted = self._supply.has_exchanges or lost_mwh.any()
        return table.assign(exchange_lost_mwh=lost_mwh) if counted else table

    @property
    def eens_by_cause(self) -> dict[str, Estimate]:
        return {cause: indices["eens_mwh"] for cause, indices in self.indices_by("cause").items()}

    @cached_property
    def incidents(self) -> dict[str, dict[str, Estimate]] | None:
        """`per_year` and `eens_mwh` of the local and the system ones; see `has_incidents`."""
        if not self.has_incidents:
            return None
        return {
            kind: {
                "per_year": self.per_year(counts, counts=True),
                "eens_mwh": self._energy(self.per_year(energy_mwh, self._year_mwh)),
            }
            for kind, (counts, energy_mwh) in self.incidents_by_year.items()
        }

    @property
    def local_dominate(self) -> bool:
        """Whether local incidents are the most, or hold most of the energy."""
        kinds = self.incidents
        return bool(
            kinds and any(e.mean > kinds["system"][k].mean for k, e in kinds["local"].items())
        )

    @property
    def tallies(self) -> dict[str, Estimate]:
        """What optional agents count in a year, such as the curtailed energy of wind plants."""
        return {name: each for name, each in self._counted.items() if name not in self.indices}

    def tally_by_year(self, name: str) -> Floats:
        """One of the `tallies`, or `operating_cost` or `redispatch_mwh`, for each year."""
        rows = self._tally_table[self._tally_table["name"] == name]
        return self.by_year(rows["year"], np.nan_to_num(rows["value"].to_numpy(float)))

    @cached_property
    def _tally_table(self) -> pd.DataFrame:
        return self._read("tallies", {"year": int, "name": object, "value": object})

    @cached_property
    def _counted(self) -> dict[str, Estimate]:
        estimates = {}
        for name in sorted(set(self._tally_table["name"]).difference(SERVICE_TALLIES)):
            values = self.tally_by_year(name)
            # A user's agent may count something that can be negative.
            estimates[name] = (
                difference_of(self.sample(values), np.zeros(self.years))
                if values.min() < 0
                else self.per_year(values)
            )
        return estimates

    # By cause, zone and bus

    def indices_by(self, part: str) -> dict[str, dict[str, Estimate]]:
        """EENS, LOLE and LOLF of each "cause", each "zone", or each "bus" that lost load."""
        if part not in PARTS:
            raise unknown("part", part, PARTS)
        return self._by_part[part]

    @cached_property
    def by_cause(self) -> pd.DataFrame:
        return _table_of("cause", self.indices_by("cause"))

    @cached_property
    def by_zone(self) -> pd.DataFrame:
        return _table_of("zone", self.indices_by("zone"))

    @cached_property
    def by_bus(self) -> pd.DataFrame:
        table = _table_of("bus", self.indices_by("bus"))
        return table.assign(name=[self.case.names.name("bus", bus) for bus in table["bus"]])

    @cached_property
    def delivery_points(self) -> pd.DataFrame:
        """Each bus with customers: its interruptions a year (`lolf`), their hours and energy."""
        points, hit = self._supply.points, self.indices_by("bus")
        spared = self._loss_indices(*np.zeros((3, len(LOSS_INDICES))))
        table = _table_of("bus", {bus: hit.get(bus, spared) for bus in points["bus"]})
        # No bus can lose more than it asks for.
        most_mwh = points["load_mw"] / points["load_mw"].sum() * spared["eens_mwh"].ci95[1]
        table["eens_mwh_high"] = table["eens_mwh_high"].where(table["lolf"] > 0, most_mwh)
        return pd.concat([points, table.drop(columns="bus")], axis=1)

    @property
    def service_weights(self) -> str:
        """What a bus counts by in SAIFI and SAIDI: its "customers" if given, else its "load"."""
        return self._supply.weighted_by

    @cached_property
    def service_rule(self) -> str:
        """Whom SAIFI and SAIDI count: the "share" cut off; in an older study, the "whole bus"."""
        counted = (self._tally_table["name"] == SERVICE_TALLIES[0]).sum()
        return "share" if counted == np.count_nonzero(self.yearly["lolf"]) else "whole bus"

    @cached_property
    def service(self) -> dict[str, Estimate]:
        """SAIFI, SAIDI and CAIDI (IEEE 1366), and the average interruption time of CEER."""
        year_min, by_share = 60.0 * len(self.case.profile), self.service_rule == "share"
        times, minutes = map(self.tally_by_year, SERVICE_TALLIES) if by_share else self._by_bus()
        per_mwh = year_min / self._year_mwh if self._year_mwh else 1.0
        return {
            "saifi": self.per_year(times, most=1.0),
            "saidi_min": self.per_year(minutes, year_min).within(0, year_min),
            "caidi_min": self.ratio(minutes, times).within(0, year_min),
            "ait_min": self.indices["eens_mwh"].scaled(per_mwh),
        }

    def _by_bus(self) -> Floats:
        """Each year's interruptions and minutes, if any loss at a bus interrupts all of it."""
        shares, counted = self._supply.shares, np.zeros((2, len(self._years)))
        for row, (by_bus,) in self._accounts(["bus"]):
            for bus, (_, hours, interruptions) in by_bus.items():
                counted[:, row] += shares.get(bus, 0.0) * np.array([interruptions, 60 * hours])
        return counted

    # Cascades

    @cached_property
    def generations(self) -> pd.DataFrame:
        """Line outages a year in each generation of their cascades."""
        return generation_table(self, self._generations)

    @cached_property
    def propagation(self) -> Estimate | None:
        """The further line outages that one brings about; None if none is known of."""
        return propagation_of(self, self._generations)

    @cached_property
    def _generations(self) -> Floats:
        return generation_counts(
            (text for _, text in self._rows("years", "generations")), len(self._years)
        )

    # As a whole

    @property
    def doubts(self) -> list[str]:
        """The first of the notes, if the grid has trouble although nothing fails."""
        return [note for note in self._point.notes if note.startswith(calm.OPENING)]

    @property
    def warnings(self) -> list[str]:
        """Those of the notes that make the figures less trustworthy."""
        found = [*self.doubts, *filter(remarks.is_doubt, self.case.notes)]
        if self._weighting:
            found += remarks.on_degenerate_weights(self, self.indices["eens_mwh"])
        failed, last = self._database.failed(self.point), int(self._years[-1])
        found += remarks.on_missing_years(failed, last, self.years, self.seed, self.noun)
        trips, case = self.indices["trips"].mean, self.case
        if EVENT not in case.attached:
            found += remarks.on_few_blackouts(self._blackout_count, self.years, self._least_chance)
            found += remarks.on_many_trips(trips, len(case.branches), len(case.profile))
        return found + remarks.on_unsolved_states(self.tallies, self.noun) + self.remarks

    @property
    def notes(self) -> list[str]:
        """What was assumed, and how far the intervals can be trusted."""
        notes = [*self.doubts]
        notes += remarks.on_weights(self, self._weighting, self.indices) if self._weighting else []
        notes += [*self._point.notes, *self.warnings]
        if self._point.is_unregulated:
            notes.append("The study began before voltage regulation, and keeps regulation=false.")
        notes += remarks.on_service(self._supply, self.service_rule)
        return list(dict.fromkeys(notes + [self.no_incidents] * (not self.has_incidents)))

    def to_json(self) -> dict[str, Any]:
        by_part = {
            f"by_{part}": {name: _json(each) for name, each in self.indices_by(part).items()}
            for part in PARTS
        }
        names = {bus: self.case.names.name("bus", bus) for bus in self.indices_by("bus")}
        rules = {"weighted_by": self.service_weights, "rule": self.service_rule}
        return {
            "case": self.case.name,
            "years": self.years,
            "seed": self.seed,
            "dispatch": self.dispatch,
            "settings": self.settings,
            "blackouts": self._blackout_count,
            "indices": _json(self.indices),
            "incidents": self._incidents_json(),
            "service": _json(self.service) | rules,
            "eens_by_cause": _json(self.eens_by_cause),
            **by_part,
            "bus_names": {bus: name for bus, name in names.items() if name},
            "tallies": _json(self.tallies),
            "exceedance": self.exceedance.to_dict("records"),
            "tail": {by: (tail := self.tail(by)) and tail.to_json() for by in MEASURES},
            "generations": _records(self.generations),
            "propagation": self.propagation and self.propagation.to_json(),
            "notes": self.notes,
        }

    def _incidents_json(self) -> dict[str, Any] | None:
        return self.incidents and {
            kind: _json(self.incidents[kind])
            | {"exceedance": {by: self.curve(kind, by).to_dict("records") for by in MEASURES}}
            for kind in INCIDENT_KINDS
        }

    @cached_property
    def _supply(self) -> Supply:
        return supply_of(self.case, self.parameters)

    @property
    def _has_own_model(self) -> bool:
        return self.model_name != "GridModel" or bool(self._point.declared)

    @cached_property
    def _year_mwh(self) -> float:
        return float(self._supply.demand_mw.sum())

    @property
    def _blackout_count(self) -> int:
        return int(self.yearly["lolf"].sum())

    def _accounts(self, parts: Any) -> Iterator[tuple[int, list[dict[str, Any]]]]:
        """For each row of `yearly` with a loss: the losses of each part, by name."""
        columns = ", ".join(f"by_{part}" for part in parts)
        rows = np.flatnonzero(self.yearly["lolf"])
        found = self._database.rows("years", columns, self.point, self._years[rows])
        for row, (_, *texts) in zip(rows.tolist(), found, strict=True):
            yield row, list(map(json.loads, texts))

    @cached_property
    def _by_part(self) -> dict[str, dict[str, dict[str, Estimate]]]:
        own = Vocabulary.from_json(self._point.declared).causes
        causes = [*BUILT_IN.loss_causes(self.parameters), *own]
        # An action may name a cause that nobody has declared.
        seen = (cause for _, (by_cause,) in self._accounts(["cause"]) for cause in by_cause)
        every = dict.fromkeys([*self.vocabulary.causes, *(seen if self._has_own_model else ())])
        usual = {"cause": causes, "zone": self._supply.zones, "bus": ()}
        names = {"cause": every, "zone": self.case.zones, "bus": list(self.case.buses["id"])}
        accounts = ((part, name) for part in PARTS for name in names[part])
        places = {account: place for place, account in enumerate(accounts)}
        sums = np.zeros((3, len(places), len(LOSS_INDICES)))
        for row, parts in self._accounts(PARTS):
            hit = [places[p, name] for p, each in zip(PARTS, parts, strict=True) for name in each]
            losses = np.array([loss for each in parts for loss in each.values()], float)
            losses *= self._weights[row]
            sums[0, hit] += losses
            sums[1, hit] += losses**2
            sums[2, hit] = np.maximum(sums[2, hit], losses)
        indices: dict[str, dict[str, dict[str, Estimate]]] = {part: {} for part in PARTS}
        for (part, name), place in places.items():
            if name in usual[part] or sums[0, place].any():
                indices[part][name] = self._loss_indices(*sums[:, place])
        return indices

    def _loss_indices(self, *sums: Floats) -> dict[str, Estimate]:
        """From the totals, the sums of squares and the maxima of the three yearly losses."""
        hours = len(self.case.profile)
        most = np.divide((self._year_mwh, hours, 1), self._least_chance)
        eens, lole, lolf = (
            mean_from(Sums(self.years, *map(float, each)), bound, counts=index == "lolf")
            for index, bound, *each in zip(LOSS_INDICES, most.tolist(), *sums, strict=True)
        )
        return {"eens_mwh": self._energy(eens), "lole_h": lole.within(0, hours), "lolf": lolf}

    def _energy(self, lost: Estimate) -> Estimate:
        """No more is lost than is asked for, which noise can put a little above its mean."""
        return lost.within(0, max(self._year_mwh, lost.mean))


def _table_of(part: str, indices: dict[str, dict[str, Estimate]]) -> pd.DataFrame:
    rows = [
        [name, *(x for e in each.values() for x in (e.mean, e.stderr, *e.ci95))]
        for name, each in indices.items()
    ]
    columns = [index + end for index in LOSS_INDICES for end in ("", "_stderr", "_low", "_high")]
    return pd.DataFrame(rows, columns=[part, *columns])


def _json(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {name: estimate.to_json() for name, estimate in estimates.items()}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {key: None if math.isnan(value) else value for key, value in row.items()}
        for row in table.to_dict("records")
    ]
