"""Two maintenance plans and two restoration strategies on rts24, each pair on the same years.

Run: python examples/plans_and_strategies.py [YEARS]
"""

import sys
from dataclasses import replace

import numpy as np

from gridfall import load_case, run_study
from gridfall.studies.statistics import difference_of, is_significant

CRITICAL_BUS = "6"


def compare(what: str, first: np.ndarray, second: np.ndarray) -> None:
    change = difference_of(second, first)
    verdict = "" if is_significant(change) else ", not significant"
    print(f"  {what}: {first.mean():,.0f} against {second.mean():,.0f} MWh/yr;")
    print(f"    difference {change}, 95% interval {change.interval()}{verdict}")


def maintenance(years: int) -> None:
    rts = load_case("rts24")
    levelled = rts.with_tables(maintenance="typical")
    # The same jobs in the order of the case, evenly spread over the year whatever the demand.
    jobs = levelled.attached["maintenance"]
    starts_h = np.linspace(0, len(rts.profile), len(jobs), endpoint=False)
    in_turn = rts.with_tables(
        maintenance=[job | {"start_h": at} for job, at in zip(jobs, starts_h, strict=True)]
    )
    print("Maintenance in turn, against a plan that levels the risk")
    studies = (run_study(case, years, workers=None) for case in (in_turn, levelled))
    compare("all load", *(study.yearly["eens_mwh"].to_numpy() for study in studies))


def restoration(years: int) -> None:
    rts = load_case("rts24")
    case = replace(
        rts, buses=rts.buses.assign(priority=np.where(rts.buses["id"] == CRITICAL_BUS, 1, 2))
    )
    # Wrong trips and lost substations bring the splits after which restoration matters.
    frail = {"hidden_failure": 0.05, "substation_failures_per_year": 0.05}
    quick = {"restoration_order": "priority", "restoration_stages": "0:30 15:83.3"}
    print(f"Restoration pro rata, against quicker stages that serve bus {CRITICAL_BUS} first")
    studies = [run_study(case, years, workers=None, **frail, **more) for more in ({}, quick)]
    compare("all load", *(study.yearly["eens_mwh"].to_numpy() for study in studies))
    at_bus = (study.indices_by("bus").get(CRITICAL_BUS, {}).get("eens_mwh") for study in studies)
    print(f"  bus {CRITICAL_BUS}: {' against '.join(str(each or 0) for each in at_bus)} MWh/yr")


if __name__ == "__main__":
    years = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    maintenance(years)
    restoration(years)
