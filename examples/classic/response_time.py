"""Does EENS grow with the operator's response time, and more so on the stressed grid?"""

from itertools import product

from common import options, print_table, save, simulate
from matplotlib.figure import Figure

from gridfall.studies.summaries import difference_cells
from gridfall.visualization.study_figures import draw_estimates
from gridfall.visualization.style import BLUE, GREY, ORANGE, style

STRESSES = (1, 1.2)
RELAYS = {"threshold": (BLUE, "o", -0.6), "delayed": (ORANGE, "s", 0.6)}  # and a shift sideways
MINUTES = (5, 15, 60)
NO_OPERATOR_AT = 80  # on the axis of minutes


def growth(sweep):
    """By stress and relay: EENS less that with the quickest operator, on the same years."""
    step = len(MINUTES) + 1
    groups = (sweep.points[first : first + step] for first in range(0, len(sweep.points), step))
    return {
        key: [sweep.difference(study, group[0])["eens_mwh"] for study in group]
        for key, group in zip(product(STRESSES, RELAYS), groups, strict=True)
    }


def draw(changes):
    with style():
        figure = Figure(figsize=(8, 4))
        panels = dict(zip(STRESSES, figure.subplots(1, 2), strict=True))
        for (stress, relay), (*timed, without) in changes.items():
            axes, (colour, marker, shift) = panels[stress], RELAYS[relay]
            look = {"color": colour, "marker": marker, "hollow_unless_significant": True}
            draw_estimates(
                axes, [m + shift for m in MINUTES], timed, label=f"{relay} relay", **look
            )
            draw_estimates(axes, [NO_OPERATOR_AT + shift], [without], **look)
            axes.set_xticks([*MINUTES, NO_OPERATOR_AT], [*MINUTES, "no\noperator"])
            axes.set(title=f"stress={stress}", xlabel="Response time, min")
            axes.axhline(0, color=GREY, linewidth=1, zorder=1)
        panels[STRESSES[0]].set_ylabel(f"EENS above that at {MINUTES[0]} min, MWh/yr")
        panels[STRESSES[0]].legend(loc="upper left")
        return figure


if __name__ == "__main__":
    given = options(__doc__, years=400).parse_args()
    operators = [*({"response_min": minutes} for minutes in MINUTES), {"operator": False}]
    points = [
        {"stress": stress, "relay": relay, **operator}
        for stress, relay, operator in product(STRESSES, RELAYS, operators)
    ]
    changes = growth(simulate("response-time", "rts96", points, given))
    names = [*(f"{minutes} min" for minutes in MINUTES[1:]), "no operator"]
    rows = [
        (str(stress), relay, name, *difference_cells(change))
        for (stress, relay), estimates in changes.items()
        for name, change in zip(names, estimates[1:], strict=True)
    ]
    columns = ("stress", "relay", "Response", ">MWh/yr", ">95% interval", "")
    print_table(f"EENS above that at {MINUTES[0]} min, on the same years", columns, rows)
    save(draw(changes), "response-time", given)
