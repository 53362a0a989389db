"""The lines' relays, which raise alarms, trip and reclose."""

from typing import Literal

from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism
from gridfall.agents.protection.relay import Relay
from gridfall.agents.protection.slow_relays import DelayedRelay, ThermalRelay
from gridfall.agents.vocabulary import EventKind

RELAYS = {"threshold": Relay, "delayed": DelayedRelay, "thermal": ThermalRelay}

_field = fields_of("Relays")
_conductor = fields_of("Conductors, for relay=thermal")


class Relays(Group):
    line_limits: bool = _field(True, "", "Ratings count; false turns relays and operators off.")
    relay: Literal["threshold", "delayed", "thermal"] = _field(
        "threshold", "", "A relay trips at once, after a lag, or when the conductor is too hot."
    )
    alarm_level: float = _field(1.0, "of rating", "Above this a relay alarms the operators.", gt=0)
    trip_level: Literal["drawn", "emergency"] = _field(
        "drawn", "", "Trip levels are drawn, or are the emergency ratings where a line has one."
    )
    trip_min: float = _field(1.0, "of rating", "The lowest trip level that a relay can draw.", gt=0)
    trip_max: float = _field(1.4, "of rating", "The highest trip level it can draw.", gt=0)
    relay_lag_min: float = _field(15.0, "min", "Time constant of the delayed relay.", gt=0)
    instant_trip: float = _field(
        2.0, "of rating", "Above this a delayed relay trips at once.", gt=0
    )
    reclose_level: float = _field(
        0.9, "of rating", "A tripped line recloses if the angle across it drives less.", ge=0
    )
    reclose_retry_min: float = _field(
        60.0, "min", "A tripped line is closed by hand this often, whatever the angle.", ge=1
    )

    conductor: Literal["penguin", "linnet", "drake", "cardinal", "bluebird"] = _conductor(
        "drake", "", "The ACSR type, from thin and quick to heat to thick and slow."
    )
    rated_temp_c: float = _conductor(
        80.0, "°C", "Where the rated load settles, in the default weather.", ge=60, le=250
    )
    trip_temp_c: float = _conductor(100.0, "°C", "The line trips at this.", ge=60, le=400)
    air_temp_c: float = _conductor(40.0, "°C", "Temperature of the air.", ge=-60, le=55)
    air_speed_m_s: float = _conductor(0.61, "m/s", "Wind across the line.", ge=0, le=50)
    sun_w_m2: float = _conductor(1000.0, "W/m²", "Sunshine on the line.", ge=0, le=1400)

    def check_together(self) -> None:
        super().check_together()
        self.check_order("trip_min", "trip_max")
        self.check_order("rated_temp_c", "trip_temp_c")


PROTECTION = Mechanism(
    "Relays",
    parameters=Relays,
    event_kinds=(
        EventKind("alarm", "warning", routine=True, distress=True),
        EventKind("alarm_end", "minor", routine=True, distress=True),
        EventKind("trip", "trip", distress=True),
        EventKind("reclose", "relief", routine=True, gentle=True),
    ),
)
