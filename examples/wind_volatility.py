"""Do thermal line outages rise with the speed of the wind's changes, and with its correlation?

Two 500 MW plants feed rts24 at a constant 70% of its peak. Nothing else varies or fails, and the
wind's mean and spread are held fixed. Each simulated "year" is one week.

Run: python examples/wind_volatility.py
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridfall import Case, load_case, run_sweep
from gridfall.estimates import Estimate
from gridfall.visualization import style

SETTINGS = {
    "relay": "thermal",
    "load_noise": 0,
    "generator_failures": False,
    "line_failures": False,
}
TIMES_MIN = [3000, 1000, 300, 100, 30, 10, 3, 1]
CORRELATIONS = [-0.5, 0, 0.5, 1]
SITES = {"on one corridor (buses 3 and 24)": ("3", "24"), "apart (buses 1 and 6)": ("1", "6")}
Curves = dict[str, list[Estimate]]


def windy_week(buses: tuple[str, str]) -> Case:
    rts = load_case("rts24")
    case = Case.from_tables("rts24", rts.buses, rts.branches, rts.generators, [0.7] * 168)
    return case.with_tables(plants=[{"id": bus, "bus": bus, "pmax_mw": 500} for bus in buses])


def trips(label: str, case: Case, points: list[dict], given: argparse.Namespace) -> list[Estimate]:
    sweep = run_sweep(case, points, given.weeks, workers=given.workers, **SETTINGS)
    found = [study.indices["trips"] for study in sweep.points]
    print(f"{label}: {', '.join(map(str, found))}", flush=True)
    return found


def by_speed(given: argparse.Namespace) -> Curves:
    """Steps are a fifth of the correlation time and at most 2 min; the check halves them."""
    print(f"Trips per week at correlation times of {TIMES_MIN} min")
    case, curves = windy_week(("3", "24")), {}
    for label, share in (("usual time steps", 1), ("steps half as long", 0.5)):
        points = [{"plant_time_min": t, "load_step_min": share * min(t / 5, 2)} for t in TIMES_MIN]
        curves[label] = trips(label, case, points, given)
    return curves


def by_correlation(given: argparse.Namespace) -> Curves:
    print(f"Trips per week at correlations of {CORRELATIONS}")
    steps = {"plant_time_min": 100, "load_step_min": 2}
    points = [{"plant_correlation": correlation, **steps} for correlation in CORRELATIONS]
    return {label: trips(label, windy_week(buses), points, given) for label, buses in SITES.items()}


def plot(axes: Axes, values: list[float], curves: Curves) -> None:
    for (label, estimates), marks in zip(curves.items(), ("o-", "s--"), strict=True):
        means = np.array([estimate.mean for estimate in estimates])
        reach = np.abs(np.transpose([estimate.ci95 for estimate in estimates]) - means)
        axes.errorbar(values, means, reach, fmt=marks, capsize=3, label=label)
    axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    axes.legend(loc="upper left")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=40, help="at each point (%(default)s)")
    parser.add_argument("--workers", type=int, help="processes (all cores)")
    parser.add_argument("--folder", type=Path, default="results", help="for the figure")
    given = parser.parse_args()
    speed, correlation = by_speed(given), by_correlation(given)
    with style.style():
        figure = Figure(figsize=(10, 4))
        left, right = figure.subplots(1, 2)
        plot(left, TIMES_MIN, speed)
        plot(right, CORRELATIONS, correlation)
        left.set(title="Speed of the wind's changes", ylabel="Thermal trips per week", xscale="log")
        left.set_xlabel("Correlation time, min (faster to the right)")
        left.invert_xaxis()
        style.label_log_axis(left.xaxis)
        right.set(title="Where the plants stand", xlabel="Correlation between the two plants")
        right.set_xticks(CORRELATIONS)
    given.folder.mkdir(parents=True, exist_ok=True)
    style.save_figure(figure, given.folder / "wind-volatility.png")
    print(f"The figure is {given.folder / 'wind-volatility.png'}")


if __name__ == "__main__":
    main()
