"""Many samples of one event: what it costs, how the supply comes back, and where to harden."""

import json
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfall.agents.weather.calendar import EVENT
from gridfall.errors import InputError
from gridfall.estimates import Estimate
from gridfall.networks.physics.arrays import Floats
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep
from gridfall.studies.statistics import difference_of, is_significant, mean_of
from gridfall.text import count

BAND = (0.05, 0.95)
FIGURES = {
    "unserved_mwh": "Energy lost, MWh",
    "peak_unserved_mw": "Most load lost at once, MW",
    "lines_failed": "Lines brought down",
    "towers_fallen": "Towers fallen",
    "back_90_h": "90% of the lost load is back, h",
    "back_all_h": "All load is back, h",
    "repaired_h": "The last repair is done, h",
}
"""Times count from the start of the weather."""
COUNTS = ("lines_failed", "towers_fallen")


def is_event(sweep: Sweep) -> bool:
    return all(EVENT in study.case.attached for study in sweep.points)


class EventPoint:
    """The samples at one setting. `study` has them as years, with their blackouts and chains."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._courses = [json.loads(text) for _, text in study._rows("courses", "document")]

    @cached_property
    def by_sample(self) -> pd.DataFrame:
        """A row for each sample, with a column for each of the `FIGURES`."""
        study, blackouts = self.study, self.study.blackout_table
        ends = blackouts.assign(end_h=blackouts["start_h"] + blackouts["duration_h"])
        worst = ends.groupby("year")[["peak_mw", "end_h"]].max()
        worst = worst.reindex(study.yearly["year"], fill_value=0.0).astype(float)
        table = {
            "sample": study.yearly["year"],
            "unserved_mwh": study.yearly["eens_mwh"],
            "peak_unserved_mw": worst["peak_mw"].to_numpy(),
            "lines_failed": [len(course["failed"]) for course in self._courses],
            "towers_fallen": study.tally_by_year("towers_fallen"),
            "back_90_h": np.minimum([*map(_mostly_back_h, self._courses)], worst["end_h"].values),
            "back_all_h": worst["end_h"].to_numpy(),
            "repaired_h": [course["repaired_h"] for course in self._courses],
        }
        return pd.DataFrame(table)

    @property
    def hours(self) -> list[int]:
        """For how long each sample was followed."""
        return [len(course["unserved_mw"]) for course in self._courses]

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        """The mean of each of the `FIGURES`."""
        hours, peak_mw = len(self.study.case.profile), float(self._demand_mw.max())
        most = {"unserved_mwh": float(self._demand_mw.sum()), "peak_unserved_mw": peak_mw}
        return {
            name: mean_of(
                self.by_sample[name].to_numpy(float),
                most.get(name, hours if name.endswith("_h") else 1),
                counts=name in COUNTS,
            )
            for name in FIGURES
        }

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The resilience curve, by hour. Nine samples in ten lie between `_low` and `_high`."""
        hours = min(max(len(each["unserved_mw"]) for each in self._courses), len(self._demand_mw))
        curve = {"hour": np.arange(hours), "demand_mw": self._demand_mw[:hours]}
        for name in ("unserved_mw", "lines_down"):
            values = np.zeros((len(self._courses), hours))
            for row, course in zip(values, self._courses, strict=True):
                own = course[name][:hours]
                row[:] = 0 if course["is_over"] or not own else own[-1]
                row[: len(own)] = own
            low, high = np.quantile(values, BAND, axis=0)
            curve |= {name: values.mean(axis=0), f"{name}_low": low, f"{name}_high": high}
        return pd.DataFrame(curve)

    @cached_property
    def hardening(self) -> pd.DataFrame:
        """The lines of each route that fell, and the energy that it alone would have saved.

        That is judged hour by hour from the states that the samples went through. Routes that
        feed the same load each claim all of it, so the figures do not add up.
        """
        courses, rows = self._courses, []
        falls = Counter(name for course in courses for name in course["saved_mwh"])
        for name, times in falls.items():
            saved = mean_of(np.array([course["saved_mwh"].get(name, 0.0) for course in courses]))
            rows.append((name, times / len(courses), saved.mean, saved.stderr))
        table = pd.DataFrame(rows, columns=["lines", "chance", "saved_mwh", "saved_mwh_stderr"])
        order = table.sort_values(["saved_mwh", "chance"], ascending=False, kind="stable")
        return order.reset_index(drop=True)

    @property
    def notes(self) -> list[str]:
        if not (unfinished := sum(not course["is_over"] for course in self._courses)):
            return []
        days = self.study.parameters.event_days
        return [
            f"In {count(unfinished, 'sample')} not all was back {days:g} day{'s' * (days != 1)} "
            "after the weather, so the energy and the times are too low. Give more --days."
        ]

    def to_json(self) -> dict[str, Any]:
        return {
            **{name: estimate.to_json() for name, estimate in self.figures.items()},
            "unserved_by_cause": {c: e.to_json() for c, e in self.study.eens_by_cause.items()},
            "curve": self.curve.to_dict("list"),
            "hardening": self.hardening.to_dict("records"),
            "settings": self.study.settings,
        }

    @property
    def _demand_mw(self) -> Floats:
        return self.study._supply.demand_mw


def _mostly_back_h(course: dict[str, Any]) -> float:
    """The end of the last hour that loses more than a tenth of what the worst hour loses."""
    mw = np.array(course["unserved_mw"])
    return float(np.flatnonzero(mw > 0.1 * mw.max(initial=0.0)).max(initial=-1) + 1)


class EventStudy:
    """What `run_event` gives. `figures`, `curve` and `hardening` are those of its first point."""

    def __init__(self, sweep: Sweep) -> None:
        if not is_event(sweep):
            raise InputError("This study is one of whole years. `gridfall event` makes an event.")
        self.sweep, self.samples = sweep, sweep.years
        self.points = [EventPoint(study) for study in sweep.points]

    def __repr__(self) -> str:
        name, lost = self.points[0].study.case.name, self.figures["unserved_mwh"]
        return f"<Event in {name}, {count(self.samples, 'sample')}: {lost} MWh lost>"

    @property
    def figures(self) -> dict[str, Estimate]:
        return self.points[0].figures

    @property
    def curve(self) -> pd.DataFrame:
        return self.points[0].curve

    @property
    def hardening(self) -> pd.DataFrame:
        return self.points[0].hardening

    def difference(self, point: EventPoint) -> dict[str, Estimate]:
        """The point's figures less those of the first, sample by sample."""
        both = point.by_sample, self.points[0].by_sample
        return {n: difference_of(*(each[n].to_numpy(float) for each in both)) for n in FIGURES}

    @property
    def warnings(self) -> list[str]:
        """Those of the notes that make the figures less trustworthy."""
        own = [f"{p.study.label}: {n}".removeprefix(": ") for p in self.points for n in p.notes]
        return own + self.sweep.warnings

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(self.warnings + self.sweep.notes))

    def to_json(self) -> dict[str, Any]:
        first = self.points[0]
        document = {"case": first.study.case.name, "samples": self.samples, "seed": self.sweep.seed}
        points = [
            {"point": point.study.point, "parameters": point.study.varied, **point.to_json()}
            for point in self.points
        ]
        for entry, point in zip(points[1:], self.points[1:], strict=True):
            entry["difference"] = {
                name: estimate.to_json() | {"significant": is_significant(estimate)}
                for name, estimate in self.difference(point).items()
            }
        swept = {"points": points} if self.sweep.varied else {}
        return document | first.to_json() | swept | {"notes": self.notes}
