"""Eight DC load flows at once, each in one lane of a table with a row for each bus."""

from gridfall.networks.physics.arrays import Arrays, Floats
from gridfall.networks.physics.compiled import compiled, compiled_inline
from gridfall.networks.physics.lanes import get, put


@compiled_inline
def add_transfer(net: Arrays, injections: Floats, lane: int, line: int, mw: float) -> None:
    """So much enters at the line's start, and leaves at its end."""
    injections[net.lines[line].start, lane] += mw
    injections[net.lines[line].end, lane] -= mw


@compiled
def solve_lanes(net: Arrays, angles: Floats) -> None:
    """Turn injections into angles, as `factor.solve_angles` does."""
    entries = net.entries
    for entry in entries:
        put(angles, entry.bus, get(angles, entry.bus) - entry.value * get(angles, entry.column))
    for index, bus in enumerate(net.buses):
        put(angles, index, get(angles, index) * bus.pivot)
    for here in net.backward:
        entry = entries[here]
        put(angles, entry.column, get(angles, entry.column) - entry.value * get(angles, entry.bus))
