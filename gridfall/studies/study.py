"""The results of many years: reliability indices with their errors, and tables."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfall.estimates import Estimate
from gridfall.model.parameters import Parameters
from gridfall.model.results import CAUSES, Blackout, Loss, YearResult
from gridfall.networks.arrays import Floats
from gridfall.networks.case import Case
from gridfall.networks.grid import grid_of
from gridfall.networks.setpoints import choose_dispatch
from gridfall.studies.statistics import FEW_BLACKOUTS, mean_of, rate_bound, ratio_of

LOSS_INDICES = ("eens_mwh", "lole_h", "lolf")


class Study:
    """What `run_study` gives. Every index is per simulated year, and an `Estimate`."""

    def __init__(
        self, case: Case, parameters: Parameters, seed: int, results: Iterable[YearResult]
    ) -> None:
        self.case, self.parameters, self.seed = case, parameters, seed
        self._results = sorted(results, key=lambda result: result.year)
        self.years = len(self._results)
        self.blackouts: list[Blackout] = [b for year in self._results for b in year.blackouts]
        self._dispatch = choose_dispatch(grid_of(case), parameters.dispatch)
        self.dispatch = self._dispatch.rule

    def __repr__(self) -> str:
        indices = ", ".join(f"{name} {self.indices[name]}" for name in LOSS_INDICES)
        return f"<Study of {self.case.name}, {self.years} years: {indices}>"

    @cached_property
    def indices(self) -> dict[str, Estimate]:
        losses = np.array([year.total for year in self._results], float)
        indices = self._loss_indices(losses)
        peak_mw = float(self._demand_mw.max())
        return indices | {
            "lolp": indices["lole_h"].scaled(1 / len(self.case.profile)),
            "mean_duration_h": ratio_of(losses[:, 1], losses[:, 2]),
            "system_minutes": indices["eens_mwh"].scaled(60 / peak_mw if peak_mw else 1.0),
            "alarms": mean_of(self.yearly["alarms"].to_numpy(float)),
            "trips": mean_of(self.yearly["trips"].to_numpy(float)),
        }

    @property
    def eens_by_cause(self) -> dict[str, Estimate]:
        return {cause: indices["eens_mwh"] for cause, indices in self.indices_by("cause").items()}

    def indices_by(self, part: str) -> dict[str, dict[str, Estimate]]:
        """EENS, LOLE and LOLF of each "cause", each "zone", or each "bus" that lost load."""
        seen: dict[str, dict[int, Loss]] = defaultdict(dict)
        for row, year in enumerate(self._results):
            for name, loss in getattr(year, f"by_{part}").items():
                seen[name][row] = loss
        buses = [bus for bus in self.case.buses["id"] if bus in seen]
        indices = {}
        for name in {"cause": CAUSES, "zone": self.case.zones, "bus": buses}[part]:
            losses = np.zeros((self.years, 3))
            for row, loss in seen[name].items():
                losses[row] = np.array(loss)
            indices[name] = self._loss_indices(losses)
        return indices

    @cached_property
    def by_cause(self) -> pd.DataFrame:
        return self._table_by("cause")

    @cached_property
    def by_zone(self) -> pd.DataFrame:
        return self._table_by("zone")

    @cached_property
    def by_bus(self) -> pd.DataFrame:
        return self._table_by("bus")

    @cached_property
    def yearly(self) -> pd.DataFrame:
        rows = [(year.year, *year.total, year.alarms, year.trips) for year in self._results]
        return pd.DataFrame(rows, columns=["year", *LOSS_INDICES, "alarms", "trips"])

    @cached_property
    def blackout_table(self) -> pd.DataFrame:
        columns = ["year", "start_h", "duration_h", "size_mwh", "peak_mw", "main_cause"]
        rows = [[getattr(blackout, column) for column in columns] for blackout in self.blackouts]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def exceedance(self) -> pd.DataFrame:
        """The frequency-size curve: blackouts per year larger than each size, with their band."""
        sizes_mwh = np.array([blackout.size_mwh for blackout in self.blackouts])
        year_rows = np.searchsorted(self.yearly["year"], [b.year for b in self.blackouts])
        rows = []
        for size_mwh in _round_sizes(sizes_mwh):
            counts = np.bincount(year_rows[sizes_mwh > size_mwh], minlength=self.years)
            rate = mean_of(counts.astype(float))
            rows.append((size_mwh, rate.mean, rate.stderr, *rate.ci95, 1 / rate.mean))
        columns = ["size_mwh", "per_year", "stderr", "low", "high", "return_period_years"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def notes(self) -> list[str]:
        """What was assumed, and how far the intervals can be trusted."""
        notes, count = [*self.case.notes, *self._dispatch.notes], len(self.blackouts)
        if count == 0:
            notes.append(
                f"No blackout was seen, so their rate is below {rate_bound(self.years):.2g} a year "
                "(95% confidence). Nothing is known of their size."
            )
        elif count < FEW_BLACKOUTS:
            notes.append(
                f"Only {count} blackout{'s were' if count > 1 else ' was'} seen: the intervals are "
                "not to be trusted yet. Run more years."
            )
        return notes

    def to_json(self) -> dict[str, Any]:
        by_part = {
            f"by_{part}": {name: _json(each) for name, each in self.indices_by(part).items()}
            for part in ("cause", "zone", "bus")
        }
        return {
            "case": self.case.name,
            "years": self.years,
            "seed": self.seed,
            "dispatch": self.dispatch,
            "settings": self.parameters.to_dict(),
            "blackouts": len(self.blackouts),
            "indices": _json(self.indices),
            "eens_by_cause": _json(self.eens_by_cause),
            **by_part,
            "exceedance": self.exceedance.to_dict("records"),
            "notes": self.notes,
        }

    @cached_property
    def _demand_mw(self) -> Floats:
        """Hour by hour, without noise."""
        loads = grid_of(self.case).loads
        loads = loads[loads["customer"] & (loads["peak"] > 0)]
        peaks_mw = np.bincount(loads["column"], loads["peak"], len(self.case.zones))
        return self.parameters.stress * self.case.profile @ peaks_mw

    def _loss_indices(self, losses: Floats) -> dict[str, Estimate]:
        most = (float(self._demand_mw.sum()), len(self.case.profile), 1.0)
        return dict(zip(LOSS_INDICES, map(mean_of, losses.T, most), strict=True))

    def _table_by(self, part: str) -> pd.DataFrame:
        rows = [
            [name, *(x for e in indices.values() for x in (e.mean, e.stderr, *e.ci95))]
            for name, indices in self.indices_by(part).items()
        ]
        columns = [
            index + end for index in LOSS_INDICES for end in ("", "_stderr", "_low", "_high")
        ]
        return pd.DataFrame(rows, columns=[part, *columns])


def _json(estimates: dict[str, Estimate]) -> dict[str, Any]:
    return {name: estimate.to_json() for name, estimate in estimates.items()}


def _round_sizes(sizes_mwh: Floats) -> list[float]:
    """1, 2, 5, 10, ... MWh, from just below the smallest blackout to just below the largest."""
    if not len(sizes_mwh):
        return []
    smallest = max(sizes_mwh.min(), min(0.1, sizes_mwh.max() / 10))
    decades = range(
        math.floor(math.log10(smallest)) - 1, math.ceil(math.log10(sizes_mwh.max())) + 1
    )
    ladder = [float(f"{digit}e{decade}") for decade in decades for digit in (1, 2, 5)]
    first = max(size for size in ladder if size < smallest)
    return [size for size in ladder if first <= size < sizes_mwh.max()]
