"""The exact probability of supply, from a binary decision diagram built by the frontier method.

Parts are decided one by one, working or failed. All that the past can still affect is the
*frontier*: the nodes with both decided and undecided elements. Histories that connect the frontier
in the same way are one state, so the work grows with the scheme's width, not with its paths.

A state is a 64-bit word, and a whole level of the diagram is one array. Each frontier node has a
slot of four bits with a label: DEAD, FED, or that of its group of connected nodes. A group is named
after its member that leaves the frontier last. The top bits flag groups with a waiting consumer.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from gridfall.facility._graphs import between_terminals
from gridfall.facility.supply.scheme import Part, Scheme

MAX_FRONTIER = 12
DEAD, FED, FIRST_GROUP = 0, 1, 2
_FLAGS = 4 * MAX_FRONTIER
_LOW_BITS = 0x1111_1111_1111
_SUPPLIED, _LOST = -1, -2


class TooLarge(Exception):
    """The diagram would be too wide, or have too many states."""

    def __init__(self, states_spent: int) -> None:
        self.states_spent = states_spent


@dataclass(frozen=True)
class Solution:
    unavailability: float
    birnbaum: dict[Part, float]
    """How much likelier supply is with a part working than with it failed."""
    states: int


def solve(
    scheme: Scheme, sources: Sequence[str], consumers: Sequence[str], max_states: int
) -> Solution:
    """The probability that not all of the consumers are connected to some source."""
    graph = scheme.graph()
    relevant = between_terminals(graph, sources, consumers)
    if not relevant.issuperset(consumers):
        return Solution(1.0, {}, 0)
    graph.remove_nodes_from(set(graph) - relevant)
    sources = [source for source in sources if source in relevant]
    steps = _plan(scheme, graph, [*sources, *consumers])
    levels = _Builder(steps, sources, consumers).build(max_states)

    # Backwards, the chance of loss from each state; forwards, the chance of reaching it.
    loss, differences = np.empty(0), []
    for part, failed, working in reversed(levels):
        loss = np.append(loss, [1.0, 0.0])
        differences.append(loss[failed] - loss[working])
        loss = part.availability * loss[working] + (1 - part.availability) * loss[failed]
    reach: np.ndarray = np.ones(1)
    birnbaum = {}
    for part, failed, working in levels:
        birnbaum[part] = max(float(reach @ differences.pop()), 0.0)
        successors = np.concatenate([failed, working]) - _LOST
        chances = np.concatenate([reach * (1 - part.availability), reach * part.availability])
        reach = np.bincount(successors, chances)[-_LOST:]
    return Solution(min(float(loss[0]), 1.0), birnbaum, sum(len(level[1]) for level in levels))


def _plan(scheme: Scheme, graph: nx.Graph, terminals: Sequence[str]) -> list[Part]:
    """The order of decisions: each node, and then its elements to earlier nodes."""
    starts = [terminals[0], terminals[-1]]
    starts += [list(nx.single_source_shortest_path_length(graph, node))[-1] for node in starts]
    orders = [_sweep(graph, start, deep) for start in dict.fromkeys(starts) for deep in (0, 1)]
    place = {node: i for i, node in enumerate(min(orders, key=lambda order: order[0])[1])}
    parts = [scheme.nodes[node] for node in place]
    parts += [part for part in scheme.elements if all(end in place for end in part.ends)]

    def turn(part: Part) -> tuple[int, int]:
        ends = [place[end] for end in part.ends]
        return (max(ends), min(ends)) if ends else (place[part.id], -1)

    return sorted(parts, key=turn)


def _sweep(graph: nx.Graph, start: str, deep: int) -> tuple[int, list[str]]:
    """An order of the nodes that greedily keeps the frontier narrow, and a guess at its cost.

    Ties go to the node found first, which suits meshes, or if `deep` last, which suits trees.
    """
    around = {node: list(others) for node, others in graph.adjacency()}
    undecided = {node: len(others) for node, others in around.items()}
    order: dict[str, None] = {}
    waiting = {start: 0}
    cost = width = 0

    def growth(node: str) -> int:
        return (undecided[node] > 0) - sum(undecided[n] == 1 for n in around[node] if n in order)

    while len(order) < len(around):
        waiting = waiting or {next(node for node in around if node not in order): 0}
        node = min(waiting, key=lambda node: (growth(node), waiting[node]))
        width += growth(node)
        cost += 4**width
        del waiting[node]
        order[node] = None
        for other in around[node]:
            undecided[other] -= 1
            if other not in order:
                waiting.setdefault(other, -len(order) if deep else len(order))
    return cost, list(order)


class _Builder:
    """Takes all states through the decisions. A negative state is a verdict."""

    def __init__(self, steps: list[Part], sources: Collection[str], consumers: Collection[str]):
        self.steps = steps
        self.sources_ahead, self.consumers_ahead = set(sources), set(consumers)
        self.turns: dict[str, list[int]] = {}
        """For each node, the steps that still concern it."""
        for turn, part in enumerate(steps):
            for node in part.ends or [part.id]:
                self.turns.setdefault(node, []).append(turn)
        self.slots: dict[str, int] = {}
        # Of two labels that meet, the one of higher rank names the merged group.
        self.rank = np.zeros(16, dtype=np.int64)
        self.rank[FED] = 16 * len(steps)

    def build(self, max_states: int) -> list[tuple[Part, np.ndarray, np.ndarray]]:
        """For each part, where each state leads if the part has failed and if it works."""
        if self.width() > MAX_FRONTIER:
            raise TooLarge(0)
        states, levels, spent = np.zeros(1, dtype=np.int64), [], 0
        for part in self.steps:
            spent += len(states)
            if spent > max_states:
                raise TooLarge(spent)
            outcomes = self.decide_element(states, part) if part.ends else self.admit(states, part)
            successors, states = self.settle(np.concatenate(outcomes), part.ends or [part.id])
            failed, working = np.split(successors, 2)
            levels.append((part, failed, working))
        return levels

    def width(self) -> int:
        """The most nodes that the frontier ever holds."""
        change = np.zeros(len(self.steps) + 1, dtype=int)
        for turns in self.turns.values():
            change[turns[0]] += 1
            change[turns[-1] + 1] -= 1
        return int(change.cumsum().max())

    def admit(self, states: np.ndarray, node: Part) -> tuple[np.ndarray, np.ndarray]:
        free = set(range(MAX_FRONTIER)).difference(self.slots.values())
        slot = self.slots[node.id] = min(free)
        self.rank[FIRST_GROUP + slot] = 16 * self.turns[node.id][-1] + slot
        is_source, is_consumer = node.id in self.sources_ahead, node.id in self.consumers_ahead
        self.sources_ahead.discard(node.id)
        self.consumers_ahead.discard(node.id)
        working = states | ((FED if is_source else FIRST_GROUP + slot) << 4 * slot)
        if is_consumer and not is_source:
            working |= 1 << (_FLAGS + FIRST_GROUP + slot)
        if is_consumer:
            return np.full_like(states, _LOST), working
        # A source is decided even if it never fails, so that it gets an importance.
        return (states if is_source or node.availability < 1 else working), working

    def decide_element(self, states: np.ndarray, element: Part) -> tuple[np.ndarray, np.ndarray]:
        first, second = ((states >> 4 * self.slots[end]) & 15 for end in element.ends)
        kept = np.where(self.rank[first] > self.rank[second], first, second)
        dropped = first ^ second ^ kept
        merged = states ^ _slots_with(states, dropped) * (first ^ second)
        waits = (states >> (_FLAGS + dropped)) & 1
        merged ^= waits << (_FLAGS + dropped)
        merged |= (waits & (kept != FED)) << (_FLAGS + kept)
        return states, np.where(dropped == DEAD, states, merged)

    def settle(self, states: np.ndarray, nodes: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Retire finished nodes and merge equal states: each one's number or verdict, and those."""
        lost = states < 0
        for node in nodes:
            self.turns[node].pop(0)
            slot = self.slots[node]
            if not self.turns[node]:
                del self.slots[node]
                lost |= (states & (1 << (_FLAGS + FIRST_GROUP + slot))) != 0
                states &= ~(15 << 4 * slot)
            elif len(self.turns[node]) == 1:
                # With one element left, a dead node is as useless as a lone one: one state less.
                dead = (states & (15 << 4 * slot)) == DEAD
                states |= dead * ((FIRST_GROUP + slot) << 4 * slot)
        supplied = ~lost & (states >> _FLAGS == 0) & (not self.consumers_ahead)
        if not self.sources_ahead:
            lost |= ~supplied & (_slots_with(states, FED) == 0)
        undecided = ~(lost | supplied)
        successors = np.where(lost, np.int32(_LOST), np.int32(_SUPPLIED))
        successors[undecided], distinct = pd.factorize(states[undecided])
        return successors, distinct


def _slots_with(states: np.ndarray, label: np.ndarray | int) -> np.ndarray:
    """The lowest bit of every slot that holds the label."""
    differs = states ^ label * _LOW_BITS
    differs |= differs >> 2
    return ~(differs | differs >> 1) & _LOW_BITS
