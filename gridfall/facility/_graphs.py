"""Which parts of a network matter between its terminals, and its minimal paths and cuts."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import networkx as nx

_SOURCE, _CONSUMER = 0, 1

Listing = tuple[list[list[str]], bool]
"""Sets of parts, smallest first, and whether they are all that there are."""


def between_terminals(graph: nx.Graph, starts: Sequence[str], ends: Sequence[str]) -> set[str]:
    """The nodes on ways from a start to an end that visit no node twice, and on ways between
    such starts or such ends."""
    reached: set[str] = set()
    for island in nx.connected_components(graph):
        if not island.isdisjoint(starts) and not island.isdisjoint(ends):
            reached |= island
    # A node lies on such a way if it shares a cycle with a hub that is tied to all terminals.
    hub = object()
    ties = [(hub, node) for node in (*starts, *ends) if node in reached]
    graph.add_edges_from(ties)
    blocks = [block for block in nx.biconnected_components(graph) if hub in block]
    graph.remove_nodes_from([hub])
    return set().union(*blocks) - {hub}


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class PartGraph:
    """The parts that can fail as vertices, adjacent where they touch; sets are bit masks.

    In this graph elements and nodes are alike. Minimal paths are its chordless paths between
    the two terminals, and minimal cuts are its minimal separators.
    """

    def __init__(
        self,
        elements: Sequence[tuple[str, str, str]],
        fallible_nodes: Collection[str],
        sources: Sequence[str],
        consumer: str,
    ) -> None:
        self._names = ["", "", *(element[0] for element in elements)]
        touching: dict[str, int] = defaultdict(int)
        for source in sources:
            touching[source] |= 1 << _SOURCE
        touching[consumer] |= 1 << _CONSUMER
        for vertex, (_, start, end) in enumerate(elements, start=2):
            touching[start] |= 1 << vertex
            touching[end] |= 1 << vertex
        self._adjacent = [0] * len(self._names)
        for node, around in touching.items():
            fallible = node in fallible_nodes
            for vertex in _members(around):
                self._adjacent[vertex] |= (
                    1 << len(self._names) if fallible else around ^ 1 << vertex
                )
            if fallible:
                self._names.append(node)
                self._adjacent.append(around)

    def minimal_paths(self, most: int) -> Listing:
        """Shortest first, each from the source to the consumer."""
        found: list[list[str]] = []
        # Paths grow from the consumer, and are queued by their shortest possible full length.
        queue: list[tuple[int, int, tuple[int, ...], int]] = [(0, 0, (_CONSUMER,), 1 << _CONSUMER)]
        while queue and len(found) <= most:
            _, _, path, barred = heapq.heappop(queue)
            steps = self._adjacent[path[-1]] & ~barred
            if steps & 1 << _SOURCE:
                found.append([self._names[vertex] for vertex in path[:0:-1]])
                continue
            barred |= steps
            for distance, ring in enumerate(self._rings(_SOURCE, barred)):
                for vertex in _members(ring & steps):
                    heapq.heappush(queue, (len(path) + distance, distance, (*path, vertex), barred))
                steps &= ~ring
                if not steps:
                    break
        return found[:most], len(found) <= most

    def minimal_cuts(self, most: int) -> Listing:
        """Smallest first. A list that is cut short starts with the cuts of one and two parts."""
        if self._adjacent[_SOURCE] & 1 << _CONSUMER:
            return [], True
        terminals = (_SOURCE, _CONSUMER)
        found = {self._border(1 - end, self._adjacent[end]) for end in terminals}
        queue = sorted((cut.bit_count(), cut) for cut in found)
        # Every minimal separator comes from another by pushing one of its vertices towards a
        # terminal (Berry, Bordat and Cogis, 2000).
        while queue and len(found) <= 3 * most:
            _, cut = heapq.heappop(queue)
            for vertex in _members(cut):
                for end in terminals:
                    if not self._adjacent[vertex] & 1 << end:
                        pushed = self._border(end, cut | self._adjacent[vertex])
                        if pushed not in found:
                            found.add(pushed)
                            heapq.heappush(queue, (pushed.bit_count(), pushed))
        if queue:
            found.update(self._small_cuts())
        cuts = sorted((list(_members(cut)) for cut in found), key=lambda cut: (len(cut), cut))
        return [[self._names[v] for v in cut] for cut in cuts[:most]], len(cuts) <= most

    def _rings(self, start: int, barred: int) -> Iterator[int]:
        """The vertices one step from `start`, two steps, and so on. Barred ones lead no further."""
        seen = ring = 1 << start
        while ring:
            following = 0
            for vertex in _members(ring & ~barred):
                following |= self._adjacent[vertex]
            ring = following & ~seen
            seen |= ring
            yield ring

    def _border(self, start: int, barred: int) -> int:
        """The barred vertices that can be reached from `start`."""
        return sum(self._rings(start, barred)) & barred

    def _small_cuts(self) -> Iterator[int]:
        """All minimal cuts of one or two parts, from the articulation points."""
        graph = nx.Graph({v: list(_members(around)) for v, around in enumerate(self._adjacent)})

        def singles(without: Collection[int]) -> set[int]:
            rest = nx.restricted_view(graph, without, ()).copy()
            points = set(nx.articulation_points(rest)) & set(
                nx.shortest_path(rest, _SOURCE, _CONSUMER)[1:-1]
            )
            barred = sum(1 << vertex for vertex in without)
            return {
                v for v in points if not sum(self._rings(_SOURCE, barred | 1 << v)) & 1 << _CONSUMER
            }

        alone = singles(())
        yield from (1 << vertex for vertex in alone)
        for first in set(nx.shortest_path(graph, _SOURCE, _CONSUMER)[1:-1]) - alone:
            yield from (1 << first | 1 << second for second in singles([first]) - alone)
