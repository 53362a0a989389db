"""The frequency after a sudden imbalance, and the relays that answer it."""

from operator import attrgetter

from gridfall.agents.frequency.parameters import Frequency
from gridfall.agents.frequency.watch import FrequencyWatch
from gridfall.agents.mechanism import Mechanism
from gridfall.agents.vocabulary import EventKind, LossCause

FREQUENCY = Mechanism(
    "Frequency",
    FrequencyWatch,
    Frequency,
    event_kinds=(
        EventKind("imbalance", "warning", routine=True, distress=True),
        EventKind("stage", "loss", routine=True),
        EventKind("unit_trip", "trip"),
        EventKind("dark", "split", routine=True),
        EventKind("black_start", "relief", routine=True, gentle=True),
        EventKind("restart", "relief", routine=True, gentle=True),
    ),
    loss_causes=(
        LossCause(
            "frequency",
            "the frequency has left its range",
            ending="the frequency falls, and relays shed load",
            origin="a falling frequency",
            meaning="relays shed load as the frequency falls, or an island goes dark",
            cut_by=("stage", "dark"),
        ),
    ),
    is_on=attrgetter("frequency"),
)
