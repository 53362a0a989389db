"""Resistances on Weibull paper, where a Weibull law is a straight line."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridfall.facility.contacts.analysis import ContactsResult, simulate_ohm
from gridfall.facility.contacts.circuit import Circuit
from gridfall.facility.contacts.convolution import reduce
from gridfall.facility.contacts.fitting import ContactFit
from gridfall.facility.contacts.laws import law_to_text
from gridfall.text import to_digits
from gridfall.visualization.style import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    RED,
    SKY,
    label_log_axis,
    plain_number,
    style,
)

SERIES = (1, 3, 5, 10)
# The paper runs from 5% of the resistances to one operation in 1e15.
_HAZARDS = np.geomspace(0.05, 15 * math.log(10), 200)


def contacts_figure(result: ContactsResult) -> Figure:
    """The circuit, beside 1, 3, 5 and 10 in series if its contacts are alike, or else beside each
    kind alone. Dots are simulated; lines are computed, and go on where simulation sees nothing."""
    laws = list(dict.fromkeys(law for _, _, law in result.circuit.contacts))
    if len(laws) == 1:
        others = {f"{n} in series": Circuit.series(laws[0], n) for n in SERIES}
    else:
        others = {law_to_text(law): Circuit.series(law, 1) for law in laws[:4]}
    own = next((name for name, other in others.items() if other == result.circuit), None)
    operations = result.operations_between_failures
    at_limit = math.log(operations)
    rng = np.random.default_rng(0)
    curves = [
        (name, colour, circuit, simulate_ohm(circuit, 20_000, rng))
        for (name, circuit), colour in zip(others.items(), (BLUE, GREEN, PURPLE, SKY), strict=False)
        if name != own
    ]
    curves.append(
        (f"this circuit{f': {own}' if own else ''}", RED, result.circuit, result.samples_ohm)
    )
    with style():
        figure = Figure(figsize=(8, 5.6))
        axes = figure.subplots()
        for name, colour, circuit, samples_ohm in curves:
            width = 2.6 if colour == RED else 1.3
            axes.plot([], [], "o-", c=colour, ms=3.5, lw=width, label=name)
            hazards = np.geomspace(0.06, math.log(len(samples_ohm) / 20), 22)
            dots_ohm = np.quantile(samples_ohm, -np.expm1(-hazards))
            axes.plot(dots_ohm, hazards, "o", c=colour, ms=3.5)
            if len(reduced := reduce(circuit.carrying(), 200)) == 1:
                axes.plot(reduced[0][2].resistance_ohm(_HAZARDS), _HAZARDS, c=colour, lw=width)
            else:
                axes.plot(dots_ohm, hazards, c=colour, lw=width)
                if hazards[-1] < at_limit:  # A bridge is computed only at the limit.
                    axes.plot([dots_ohm[-1], result.limit_ohm], [hazards[-1], at_limit], ":", c=RED)
        limit = f"limit: {result.limit_ohm:.3g} Ω"
        axes.axvline(result.limit_ohm, c=GREY, ls="--", lw=1.2, label=limit)
        axes.plot(result.limit_ohm, at_limit, "D", c=RED, ms=8)
        count = plain_number(to_digits(operations, 3)) if operations < 1e300 else "Over 10³⁰⁰"
        axes.set_title(f"{count} operations between failures")
        _weibull_paper(axes, _HAZARDS[0], _HAZARDS[-1])
        powers = np.array([1, 2, 3, 4, 6, 9, 12, 15])
        scale = axes.secondary_yaxis("right")
        scale.set_yticks(powers * math.log(10), [plain_number(10.0**power) for power in powers])
        scale.minorticks_off()
        scale.set_ylabel("Operations between failures, with this limit")
        for power in powers[3:]:
            axes.axhline(power * math.log(10), c=GREY, lw=0.6, alpha=0.3, zorder=0)
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def fit_figure(fit: ContactFit) -> Figure:
    """The measured values, at Benard's median ranks, and the laws that were fitted to them."""
    size = len(fit.values_ohm)
    hazards = -np.log1p(-(np.arange(size) + 0.7) / (size + 0.4))
    along = np.geomspace(hazards[0] / 1.5, hazards[-1] * 1.5, 200)
    with style():
        figure = Figure()
        axes = figure.subplots()
        step = 1 + size // 5000
        axes.plot(fit.values_ohm[::step], hazards[::step], "o", c=GREY, ms=3, label="measured")
        for one in fit.fits:
            label = law_to_text(one.law) + (" (does not fit)" if one.rejected else "")
            axes.plot(
                one.law.resistance_ohm(along), along, "--" if one.rejected else "-", label=label
            )
        axes.set_title(f"{size:,} measured resistances and the fitted laws")
        _weibull_paper(axes, along[0], along[-1])
        axes.set_xlim(fit.values_ohm[0] / 2, fit.values_ohm[-1] * 2)
        axes.legend(loc="lower right")
    return figure


def _weibull_paper(axes: Axes, least_hazard: float, most_hazard: float) -> None:
    axes.set(xscale="log", yscale="log", xlabel="Resistance (Ω)")
    percents = np.array([0.1, 1, 2, 5, 10, 20, 50, 90, 99, 99.9])
    axes.set_yticks(-np.log1p(-percents / 100), [f"{percent:g}%" for percent in percents])
    axes.set_yticks([], minor=True)
    axes.set(ylim=(least_hazard, most_hazard), ylabel="Share with a lower resistance")
    label_log_axis(axes.xaxis)
