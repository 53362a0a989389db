"""A drawing of a supply scheme, with its bottlenecks."""

from collections import Counter

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from gridfall.facility.summaries import SHOWN
from gridfall.facility.supply.results import SupplyResult
from gridfall.text import shortened
from gridfall.visualization.style import BLUE, GREEN, GREY, ORANGE, RED, style

MOST_LABELLED = 40
_BLAME = LinearSegmentedColormap.from_list("blame", [(0, GREY), (0.3, ORANGE), (1, RED)])
_LONGEST_NAME = 18
_SHAPES = {"source": ("s", GREEN), "consumer": ("v", BLUE), "other node": ("o", GREY)}


def supply_figure(result: SupplyResult) -> Figure:
    """Parts are the thicker and redder, the greater their Fussell-Vesely importance."""
    most = result.bottlenecks[0].fussell_vesely or 1.0
    blame = {row.id: row.fussell_vesely / most for row in result.bottlenecks}
    with style():
        figure = Figure(figsize=(10, 5.6))
        drawing, bars = figure.subplots(1, 2, width_ratios=[3, 1])
        places = _places(result)
        _draw_elements(drawing, result, places, blame)
        _draw_nodes(drawing, result, places, blame)
        drawing.set_title(f"Bottlenecks of {shortened(result.scheme.name, 50)}")
        drawing.margins(0.15, 0.17)
        drawing.set_axis_off()

        top = result.bottlenecks[:SHOWN]
        shares = [row.fussell_vesely for row in top]
        bars.barh(range(len(top)), shares, height=0.65, color=[_BLAME(blame[r.id]) for r in top])
        bars.set_yticks(range(len(top)), [shortened(row.id, _LONGEST_NAME) for row in top])
        bars.set(title="Fussell-Vesely", xlabel="Share of unavailability", ylim=(SHOWN - 0.5, -0.5))
        bars.set_xlim(0, most * 1.05)
        bars.xaxis.set_major_formatter(PercentFormatter(1))
        bars.locator_params(axis="x", nbins=4)
        bars.grid(axis="y", visible=False)
        keys = [Line2D([], [], marker=m, c=c, ls="", ms=8) for m, c in _SHAPES.values()]
        figure.legend(keys, list(_SHAPES), loc="outside lower left", ncols=3)
    return figure


def _places(result: SupplyResult) -> dict[str, np.ndarray]:
    """The table's own positions if it has all, or else rows by distance from the sources."""
    scheme = result.scheme
    if scheme.positions.keys() >= scheme.nodes.keys():
        return {node: np.array(scheme.positions[node]) for node in scheme.nodes}
    graph = scheme.graph()
    roots = list(result.sources)
    islands = (island for island in nx.connected_components(graph) if island.isdisjoint(roots))
    rows = list(nx.bfs_layers(graph, roots + [min(island) for island in islands]))
    rows[0].sort(key=lambda node: roots.index(node) if node in roots else len(roots))
    places: dict[str, np.ndarray] = {}
    for depth, row in enumerate(rows):
        if depth:  # Each node goes below those that feed it, so that few lines cross.
            row.sort(key=lambda node: np.mean([places[n][0] for n in graph[node] if n in places]))
        places |= {node: np.array([i - (len(row) - 1) / 2, -depth]) for i, node in enumerate(row)}
    return places


def _draw_elements(
    axes: Axes, result: SupplyResult, places: dict[str, np.ndarray], blame: dict[str, float]
) -> None:
    elements = result.scheme.elements
    beside = Counter(frozenset(element.ends) for element in elements)
    drawn: Counter[frozenset[str]] = Counter()
    points = np.array(list(places.values()))
    along = np.linspace(0, 1, 21)[:, None]
    for element in elements:
        start, end = (places[node] for node in sorted(element.ends))
        pair = frozenset(element.ends)
        # Lines bend to clear their twins, and nodes that lie in their way.
        bend = drawn[pair] - (beside[pair] - 1) / 2
        drawn[pair] += 1
        detour = (
            np.hypot(*(points - start).T) + np.hypot(*(points - end).T) - np.hypot(*(end - start))
        )
        if np.count_nonzero(detour < 1e-9) > 2:
            bend = drawn[pair] / 2
        sideways = (end - start)[::-1] * [1, -1]
        line = start + along * (end - start) + bend * along * (1 - along) * sideways
        weight = blame[element.id]
        dashes = "-" if element.availability else ":"
        axes.plot(*line.T, dashes, c=_BLAME(weight), lw=1.3 + 4.5 * weight)
        x, y = line[len(line) // 2]
        label = shortened(element.id, _LONGEST_NAME)
        if len(elements) <= MOST_LABELLED:
            box = {"fc": axes.get_facecolor(), "ec": "none", "pad": 1.5}
            axes.text(x, y, label, size=8, ha="center", va="center", bbox=box)
        elif element.id in list(blame)[:4]:
            # Short lines would vanish under a label, so it stands on their outer side.
            side = "right" if x < points[:, 0].mean() else "left"
            axes.text(x, y, f"    {label}    ", size=8, ha=side, va="center")


def _draw_nodes(
    axes: Axes, result: SupplyResult, places: dict[str, np.ndarray], blame: dict[str, float]
) -> None:
    few = len(places) <= MOST_LABELLED
    consumers = {row.id: row.fussell_vesely for row in result.consumer_ranking}
    sources = {row.id: row.birnbaum for row in result.source_ranking}
    for node, (x, y) in places.items():
        role = "source" if node in sources else "consumer" if node in consumers else "other node"
        marker, colour = _SHAPES[role]
        size = 12 if role != "other node" else 8 if few else 3
        if result.scheme.nodes[node].availability < 1 and blame[node] > 0.02:
            axes.plot(x, y, "o", c=_BLAME(blame[node]), ms=size + 6 + 12 * blame[node], alpha=0.7)
        axes.plot(x, y, marker, c=colour, ms=size)
        label, offset, across, upright = shortened(node, _LONGEST_NAME), (12, 5), "left", "bottom"
        if role == "source":
            label += f"\nBirnbaum {sources[node]:.2g}"
            offset, across = (0, 14), "center"
        elif role == "consumer":
            label += f"\n{consumers[node]:.0%} of the loss"
            offset, across, upright = (0, -12), "center", "top"
        if few or role != "other node":
            box = {"fc": axes.get_facecolor(), "ec": "none", "pad": 1, "alpha": 0.75}
            axes.annotate(
                label,
                (x, y),
                offset,
                textcoords="offset points",
                ha=across,
                va=upright,
                size=9,
                weight="bold",
                bbox=box,
            )
