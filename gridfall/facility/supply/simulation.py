"""Monte Carlo for a scheme. Each sample is one bit of a long integer, so all run at once."""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from functools import reduce
from operator import and_, or_

import numpy as np

from gridfall.estimates import Estimate, proportion
from gridfall.facility.supply.scheme import Part, Scheme


def _as_bits(flags: np.ndarray) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class Simulation:
    def __init__(self, scheme: Scheme, samples: int, rng: np.random.Generator) -> None:
        self.scheme, self.samples = scheme, samples
        self.works = {
            part: _as_bits(rng.random(samples) < part.availability)
            for part in [*scheme.elements, *scheme.nodes.values()]
        }
        self.links: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for element in scheme.elements:
            for near, far in (element.ends, element.ends[::-1]):
                self.links[near].append((far, self.works[element]))
        self._fed: dict[tuple[str, ...], dict[str, int]] = {}

    def probability(self, sources: Sequence[str], consumers: Sequence[str]) -> Estimate:
        """That all of the consumers are connected to some source."""
        fed = self.fed_by(sources)
        return proportion(reduce(and_, (fed[node] for node in consumers)).bit_count(), self.samples)

    def birnbaum(self, sources: Sequence[str], consumer: str) -> dict[Part, float]:
        """From the samples in which a part's repair alone would restore the supply."""
        fed, tied = self.fed_by(sources), self.spread([consumer])
        everywhere = (1 << self.samples) - 1

        def touches(node: str, region: dict[str, int], roots: Collection[str]) -> int:
            near = (region[other] & works for other, works in self.links[node])
            return everywhere if node in roots else reduce(or_, near, 0)

        importance = {}
        for part in self.works:
            if part.ends:
                start, end = part.ends
                joins = fed[start] & tied[end] | fed[end] & tied[start]
            else:
                joins = touches(part.id, fed, sources) & touches(part.id, tied, [consumer])
            if part.availability < 1:
                critical = (joins & ~fed[consumer]).bit_count() / self.samples
                importance[part] = min(critical / (1 - part.availability), 1.0)
        for source in sources:
            if self.scheme.nodes[source].availability == 1:
                without = self.spread(sources, dead=source)[consumer]
                importance[self.scheme.nodes[source]] = (
                    fed[consumer] ^ without
                ).bit_count() / self.samples
        return importance

    def fed_by(self, sources: Sequence[str]) -> dict[str, int]:
        key = tuple(sources)
        if key not in self._fed:
            self._fed = {key: self.spread(sources)}
        return self._fed[key]

    def spread(self, roots: Sequence[str], dead: str | None = None) -> dict[str, int]:
        """For each node, the samples in which it is connected to one of the roots."""
        alive = {
            name: self.works[node] * (name != dead) for name, node in self.scheme.nodes.items()
        }
        reached = dict.fromkeys(alive, 0) | {root: alive[root] for root in roots}
        queue, queued = deque(roots), set(roots)
        while queue:
            node = queue.popleft()
            queued.remove(node)
            for other, works in self.links[node]:
                more = reached[other] | reached[node] & works & alive[other]
                if more != reached[other]:
                    reached[other] = more
                    if other not in queued:
                        queue.append(other)
                        queued.add(other)
        return reached
