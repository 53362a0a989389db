"""Which open lines would relieve a loaded one, if they were closed.

Closing line o takes a·b·(θ_start − θ_end) / (1 + b_o·X_o) off the loaded line. Here a is the flow
that the angle across o would drive, b the loaded line's susceptance, and θ the angles for 1 MW sent
across the loaded line, so one solution gives that for all o. X_o is the reactance that the grid has
between the ends of o.
"""

import numpy as np

from gridfall.networks.physics.arrays import Arrays, Ints
from gridfall.networks.physics.compiled import Direct, compiled
from gridfall.networks.physics.factor import reactance_across, transfer_angles


@Direct
@compiled
def relievers(net: Arrays, loaded: int, least_mw: float) -> Ints:
    """The open lines that relieve this one by so much, give or take rounding."""
    lines, buses, has_capacitors, count = net.lines, net.buses, False, 0
    found = np.empty(len(lines), np.int64)
    for index, line in enumerate(lines):
        has_capacitors |= line.susceptance < 0
        found[count] = index
        count += not line.closed
    angles, zeros = transfer_angles(net, loaded), np.zeros(len(buses))
    scale = np.sign(lines[loaded].flow) * lines[loaded].susceptance
    least_mw, kept = least_mw * (1 - 1e-6), 0
    for index in found[:count]:
        line = lines[index]
        if buses[line.start].island != buses[line.end].island:
            continue
        most_mw = line.across * scale * (angles[line.start] - angles[line.end])
        # The divisor is 1 or more, unless series capacitors lower it. For those there is a margin.
        if (4 * abs(most_mw) if has_capacitors else most_mw) < least_mw and line.susceptance >= 0:
            continue
        if most_mw / (1 + line.susceptance * reactance_across(net, index, zeros)) >= least_mw:
            found[kept], kept = index, kept + 1
    return found[:kept]
