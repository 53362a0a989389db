"""A study as tables."""

import math
from typing import TYPE_CHECKING

from gridfall.cli._grid import describe_settings
from gridfall.cli._output import print_table
from gridfall.estimates import Estimate

if TYPE_CHECKING:
    from gridfall.studies.study import Study
    from gridfall.studies.sweep import Sweep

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
LOSSES = {"eens_mwh": "EENS MWh/yr", "lole_h": "LOLE h/yr", "lolf": "LOLF 1/yr"}
WORST_BUSES = 5
CAVEAT = "Use these figures to compare alternatives. They are no forecast for a real grid."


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
    print(f"\n{CAVEAT}")


def print_sweep(sweep: "Sweep") -> None:
    from gridfall.studies.plan import as_typed
    from gridfall.studies.statistics import is_significant

    first = sweep.points[0]
    fixed = {"dispatch": first.dispatch} | first.parameters.changed()
    settings = describe_settings({k: v for k, v in fixed.items() if k not in sweep.varied})
    title = f"{first.case.name}: {sweep.years:,} years at each point, seed {sweep.seed}, {settings}"
    heads = (">Point", *(f">{name}" for name in sweep.varied))
    indices, differences = [], []
    for study in sweep.points:
        head = (str(study.point), *map(as_typed, study.varied.values()))
        eens, lole, lolf = (study.indices[key] for key in LOSSES)
        frequency = _figure(lolf) if lolf.mean else _interval("lolf", lolf)
        indices.append(
            (*head, _figure(eens), _interval("eens_mwh", eens), _figure(lole), frequency)
        )
        for key, change in sweep.difference(study).items() if study is not first else ():
            verdict = "higher" if change.mean > 0 else "lower"
            verdict = verdict if is_significant(change) else "not significant"
            same = change.mean == change.stderr == 0
            cells = ("0", "", "no year differs") if same else (change, change.interval(), verdict)
            differences.append((*head, LOSSES[key], *map(str, cells)))
            head = ("",) * len(head)
    columns = (">EENS MWh/yr", ">95% interval", ">LOLE h/yr", ">LOLF 1/yr")
    print_table(title.rstrip(", "), (*heads, *columns), indices)
    if differences:
        columns = ("Index", ">Difference", ">95% interval", "Verdict")
        print_table("Difference from point 1, on the same years", (*heads, *columns), differences)
    print(f"\n{CAVEAT}")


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
