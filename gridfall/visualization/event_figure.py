"""The resilience curve of an event."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridfall.studies.results.event import EventStudy
from gridfall.studies.results.event_summaries import title_of
from gridfall.visualization.style import COLOURS, style

MOST_CURVES = len(COLOURS)
MOST_BANDS, _DAYS_FROM_H = 3, 120


def resilience_figure(event: EventStudy) -> Figure:
    """The share of the demand that is served, and below it the lines that are down."""
    points = event.points[:MOST_CURVES]
    last_h = max(
        _last_hour(point.curve[["unserved_mw_high", "lines_down_high"]]) for point in points
    )
    unit, hours = ("Days", 24) if last_h > _DAYS_FROM_H else ("Hours", 1)
    has_damage = any(point.curve["lines_down"].any() for point in points)
    with style():
        figure = Figure(figsize=(8, 5.5 if has_damage else 4))
        rows = figure.subplots(
            1 + has_damage, sharex=True, squeeze=False, height_ratios=(2, 1)[: 1 + has_damage]
        )[:, 0]
        for point, colour in zip(points, COLOURS, strict=False):
            curve = point.curve.reindex(range(last_h + 2), fill_value=0)
            time, ends = (curve.index + 0.5) / hours, ("", "_low", "_high")
            demand_mw = np.maximum(curve["demand_mw"], 1e-9)
            served = [(100 - 100 * curve[f"unserved_mw{e}"] / demand_mw).clip(0) for e in ends]
            down = [curve[f"lines_down{end}"] for end in ends]
            known = slice(len(point.curve) if point.notes else None)
            for axes, (mean, *band) in zip(rows, (served, down), strict=False):
                axes.plot(time[known], mean[known], color=colour, label=point.study.label)
                if len(points) <= MOST_BANDS:
                    low, high = (each[known] for each in band)
                    axes.fill_between(time[known], low, high, color=colour, alpha=0.18, linewidth=0)
        rows[0].set(title=title_of(event), ylabel="Load served, % of demand")
        if not any(point.curve["unserved_mw"].any() for point in points):
            rows[0].set(ylim=(0, 105))
        rows[0].ticklabel_format(axis="y", useOffset=False)
        if has_damage:
            rows[1].set(ylabel="Lines down", ylim=(0, None))
        rows[-1].set(xlabel=f"{unit} since the weather began", xlim=(0, (last_h + 1.5) / hours))
        rows[-1].xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        if event.sweep.varied:
            rows[0].legend(loc="lower right")
    return figure


def _last_hour(highs: pd.DataFrame) -> int:
    """In which anything is amiss; the last of all if nothing ever is."""
    amiss = np.flatnonzero(highs.any(axis=1))
    return int(amiss[-1]) if len(amiss) else len(highs) - 1
