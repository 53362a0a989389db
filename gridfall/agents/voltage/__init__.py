"""Voltage under the AC load flow: its regulation, alarms, relays and collapse."""

from gridfall.agents.mechanism import Mechanism
from gridfall.agents.vocabulary import EventKind, LossCause
from gridfall.agents.voltage.assembly import add_voltage
from gridfall.agents.voltage.parameters import Voltage


def _is_ac(parameters: Voltage) -> bool:
    return parameters.load_flow == "ac"


VOLTAGE = Mechanism(
    "Voltage",
    add_voltage,
    Voltage,
    event_kinds=(
        EventKind("voltage_alarm", "warning", routine=True, distress=True),
        EventKind("voltage_alarm_end", "minor", routine=True, distress=True),
        EventKind("undervoltage", "loss", routine=True, distress=True),
        EventKind("collapse", "split", routine=True, distress=True),
        EventKind("unsolved"),
        EventKind("tap", "operator", routine=True, gentle=True),
        EventKind("shunt_step", "operator", routine=True, gentle=True),
        EventKind("overvoltage", "trip", distress=True),
        EventKind("overvoltage_end", "relief", routine=True, gentle=True),
    ),
    loss_causes=(
        LossCause(
            "voltage",
            "the voltage has fallen too far",
            ending="the voltage falls, and load is shed",
            origin="low voltage",
            meaning="load is shed as the voltage sags or collapses",
            cut_by=("undervoltage", "collapse"),
        ),
    ),
    is_on=_is_ac,
)
