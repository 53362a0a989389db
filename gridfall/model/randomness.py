"""Random numbers keyed by seed, year, component and purpose.

No stream depends on what any other has drawn. So a year gives the same result on any worker,
and two settings run with one seed meet the same failures and the same demand.
"""

import itertools
import struct
from collections.abc import Iterator
from hashlib import blake2b

import numpy as np

_EIGHT_WORDS = struct.Struct("<8Q")


def uniforms(key: str) -> Iterator[float]:
    """Numbers in (0, 1) from hashing a counter. A year starts hundreds of streams and draws a
    few numbers from each; seeding a NumPy generator for every one would take ten times as long.
    """
    for block in itertools.count():
        for word in _EIGHT_WORDS.unpack(blake2b(f"{key}/{block}".encode()).digest()):
            yield ((word >> 12) + 0.5) * 2.0**-52


def generator(key: str) -> np.random.Generator:
    """For long series."""
    seed = int.from_bytes(blake2b(key.encode(), digest_size=16).digest())
    return np.random.Generator(np.random.PCG64(seed))
