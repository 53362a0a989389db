"""A study as tables."""

import math
from typing import TYPE_CHECKING

from gridfall.cli._grid import describe_settings
from gridfall.cli._output import print_table
from gridfall.estimates import Estimate

if TYPE_CHECKING:
    from gridfall.studies.study import Study

INDICES = {
    "eens_mwh": ("EENS, energy not served", "MWh/yr"),
    "lole_h": ("LOLE, time with load lost", "h/yr"),
    "lolf": ("LOLF, blackouts", "1/yr"),
    "lolp": ("LOLP, share of the time", ""),
    "mean_duration_h": ("Mean duration", "h"),
    "system_minutes": ("System minutes", "min/yr"),
    "alarms": ("Alarms", "1/yr"),
    "trips": ("Line trips", "1/yr"),
}
WORST_BUSES = 5


def print_study(study: "Study") -> None:
    title = f"{study.case.name}: {study.years:,} year{'s' * (study.years != 1)}, seed {study.seed}"
    settings = describe_settings({"dispatch": study.dispatch} | study.parameters.changed())
    rows = [
        (name, unit, _figure(study.indices[key]), _interval(key, study.indices[key]))
        for key, (name, unit) in INDICES.items()
    ]
    columns = ("Index", "Unit", ">Mean ± standard error", ">95% interval")
    print_table(f"{title}, {settings}", columns, rows)
    if study.indices["lolf"].mean:
        _print_parts(study)
        _print_sizes(study)
    print("\nUse these figures to compare alternatives. They are no forecast for a real grid.")


def _print_parts(study: "Study") -> None:
    buses = sorted(study.indices_by("bus").items(), key=lambda item: -item[1]["eens_mwh"].mean)
    zones = study.indices_by("zone") if len(study.case.zones) > 1 else {}
    parts = {
        **study.indices_by("cause"),
        **{f"zone {zone}": indices for zone, indices in zones.items()},
        **{f"bus {bus}": indices for bus, indices in buses[:WORST_BUSES]},
    }
    print_table(
        "By cause, zone and worst bus",
        ("", ">EENS MWh/yr", ">LOLE h/yr", ">LOLF 1/yr"),
        [(name, *map(_figure, indices.values())) for name, indices in parts.items()],
    )


def _print_sizes(study: "Study") -> None:
    curve = study.exceedance.to_dict("records")
    decades = [row for row in curve if math.log10(row["size_mwh"]).is_integer()]
    rows = []
    for row in decades if len(decades) > 2 else curve:
        rate = Estimate(row["per_year"], row["stderr"], (row["low"], row["high"]))
        every = f"{float(format(row['return_period_years'], '.2g')):,g}"
        rows.append((f"{row['size_mwh']:,.12g}", str(rate), rate.interval(), every))
    columns = (">Larger than MWh", ">Per year", ">95% interval", ">Return period, years")
    print_table("Blackouts by size", columns, rows)


def _figure(estimate: Estimate) -> str:
    return str(estimate) if estimate.mean > 0 else "none seen"


def _interval(key: str, estimate: Estimate) -> str:
    if estimate.mean > 0:
        return estimate.interval()
    return f"below {estimate.ci95[1]:.2g}" if INDICES[key][1] == "1/yr" else ""
