"""The time between a consumer's interruptions against the time between mains outages."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from gridfall.facility._checks import LARGEST, SMALLEST
from gridfall.facility.standby import StandbyResult, analyse_standby
from gridfall.units import HOURS_PER_YEAR
from gridfall.visualization.style import COLOURS, GREY, RED, label_log_axis, plain_number, style


def standby_figure(result: StandbyResult) -> Figure:
    """A curve for the UPS's own readiness and for its neighbours by factors of ten."""
    mains, ups = result.mains, result.ups
    mains_h = np.clip(mains.mtbf_h * np.geomspace(1 / 30, 30, 25), SMALLEST, LARGEST)
    with style():
        figure = Figure()
        axes = figure.subplots()
        for factor, colour in zip((100, 10, 1, 0.1), COLOURS, strict=False):
            other = replace(ups, mtbf_h=min(max(ups.mtbf_h * factor, SMALLEST), LARGEST))
            curve = [analyse_standby(replace(mains, mtbf_h=t), other) for t in mains_h]
            label = f"p/q = {plain_number(float(f'{other.readiness:.3g}'))}"
            axes.loglog(mains_h, [point.exact_mtbf_h for point in curve], c=colour, label=label)
            axes.loglog(mains_h, other.readiness * mains_h, c=colour, ls=(0, (2, 3)), lw=1.2)
        axes.plot([], [], c=GREY, label="exact")
        axes.plot([], [], c=GREY, ls=(0, (2, 3)), lw=1.2, label="rule of thumb")
        axes.plot(mains.mtbf_h, result.exact_mtbf_h, "o", c=RED, ms=8, label="this supply")
        axes.set(
            title="What counts is the readiness p/q of the UPS",
            xlabel="Time between mains outages, t (h)",
            ylabel="Time between interruptions, T (h)",
        )
        years = axes.secondary_yaxis(
            "right",
            functions=(
                lambda h: np.asarray(h) / HOURS_PER_YEAR,
                lambda y: np.asarray(y) * HOURS_PER_YEAR,
            ),
        )
        years.set_ylabel("T (years)")
        for axis in (axes.xaxis, axes.yaxis, years.yaxis):
            label_log_axis(axis)
        figure.legend(loc="outside lower center", ncols=4)
    return figure
