"""A consumer on a UPS with a static bypass to the mains (Aslaksen, 1975)."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from gridfall.errors import InputError
from gridfall.facility._checks import between, not_negative, positive, whole
from gridfall.units import HOURS_PER_YEAR

MAX_UPS_UNITS = 20
# "Much shorter" is a tenth: the rule is then too hopeful by about as much.
SHORT_OUTAGE_RATIO = 0.1


@dataclass(frozen=True)
class Mains:
    """Mains that run `mtbf_h` between outages that last `outage_h`, both on average."""

    mtbf_h: float
    outage_h: float

    def __post_init__(self) -> None:
        positive("mains_mtbf_h", self.mtbf_h)
        positive("mains_outage_h", self.outage_h)

    @property
    def outages_per_year(self) -> float:
        return HOURS_PER_YEAR / (self.mtbf_h + self.outage_h)

    @classmethod
    def from_statistics(
        cls, lost_min_per_year: float, outage_min: float, interrupting_share: float = 1.0
    ) -> "Mains":
        """From a utility's lost minutes. If only a share of the disturbances interrupts the
        utility's customers, all of them count, because a sensitive consumer feels them all."""
        positive("lost_min_per_year", lost_min_per_year)
        positive("mains_outage_min", outage_min)
        between("interrupting_share", interrupting_share, 0, 1)
        positive("interrupting_share", interrupting_share)
        disturbances = lost_min_per_year / outage_min / interrupting_share
        return cls.from_bus(disturbances, disturbances * outage_min / 60)

    @classmethod
    def from_bus(
        cls,
        interruptions_per_year: float,
        unsupplied_h_per_year: float,
        hours_per_year: float = HOURS_PER_YEAR,
    ) -> "Mains":
        """From the results of a grid study at one bus, for years of `hours_per_year`."""
        if interruptions_per_year == 0:
            raise InputError(
                "The bus was never interrupted, so the study gives no mains figures for it. "
                "Simulate more years, or choose another bus."
            )
        positive("interruptions_per_year", interruptions_per_year)
        positive("unsupplied_h_per_year", unsupplied_h_per_year)
        if unsupplied_h_per_year >= hours_per_year:
            raise InputError(
                f"These figures leave the mains out for {unsupplied_h_per_year:,.0f} h a year; "
                f"it must be less than the year's {hours_per_year:,.0f} h."
            )
        return cls(
            (hours_per_year - unsupplied_h_per_year) / interruptions_per_year,
            unsupplied_h_per_year / interruptions_per_year,
        )


@dataclass(frozen=True)
class Ups:
    """`units` alike, repaired independently, of which `needed` carry the load.

    The battery lasts `battery_h` and is full again by the next outage. When the UPS gives out,
    the bypass switch sticks with probability `bypass_failure`, until the UPS is back.
    """

    mtbf_h: float
    repair_h: float
    battery_h: float = math.inf
    bypass_failure: float = 0.0
    units: int = 1
    needed: int = 1

    def __post_init__(self) -> None:
        positive("ups_mtbf_h", self.mtbf_h)
        positive("ups_repair_h", self.repair_h)
        if self.battery_h != math.inf:
            not_negative("battery_h", self.battery_h)
        between("bypass_failure", self.bypass_failure, 0, 1)
        whole("ups_units", self.units, 1, MAX_UPS_UNITS)
        whole("ups_needed", self.needed, 1, self.units)

    @property
    def readiness(self) -> float:
        return self.mtbf_h / self.repair_h


@dataclass(frozen=True)
class StandbyResult:
    mains: Mains
    ups: Ups
    rule_of_thumb_mtbf_h: float
    exact_mtbf_h: float
    interruption_h: float
    """The mean length of an interruption."""
    per_year_by_cause: dict[str, float]
    redundancy_gain: float
    """The factor by which one more UPS unit would lengthen `exact_mtbf_h`."""
    warnings: tuple[str, ...]

    @property
    def interruptions_per_year(self) -> float:
        return sum(self.per_year_by_cause.values())

    def to_json(self) -> dict[str, Any]:
        return {
            **asdict(self),
            "mains_outages_per_year": self.mains.outages_per_year,
            "readiness": self.ups.readiness,
            "interruptions_per_year": self.interruptions_per_year,
        }


CAUSES = {
    "overlap": "UPS and mains out together",
    "battery": "Battery runs empty",
    "bypass": "Bypass switch fails",
}


def analyse_standby(mains: Mains, ups: Ups) -> StandbyResult:
    """The mean time between the consumer's interruptions, by the rule of thumb and exactly."""
    per_h, unavailability = _steady_state(mains, ups, ups.units)
    rate_per_h = sum(per_h.values())
    rate_with_spare_per_h = sum(_steady_state(mains, ups, ups.units + 1)[0].values())
    return StandbyResult(
        mains,
        ups,
        rule_of_thumb_mtbf_h=ups.readiness * mains.mtbf_h,
        exact_mtbf_h=_ratio(1, rate_per_h),
        interruption_h=_ratio(unavailability, rate_per_h),
        per_year_by_cause={cause: rate * HOURS_PER_YEAR for cause, rate in per_h.items()},
        redundancy_gain=_ratio(rate_per_h, rate_with_spare_per_h),
        warnings=_doubts_about_the_rule(mains, ups),
    )


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.inf


def _steady_state(mains: Mains, ups: Ups, units: int) -> tuple[dict[str, float], float]:
    """Interruptions per hour by cause, and the share of time without supply.

    The UPS and the mains are independent Markov chains, so each way into an interruption is the
    frequency of a change in one times the probability of a state of the other.
    """
    up, down = (hours / (ups.mtbf_h + ups.repair_h) for hours in (ups.mtbf_h, ups.repair_h))
    working = [math.comb(units, k) * up**k * down ** (units - k) for k in range(units + 1)]
    ups_good, ups_out = sum(working[ups.needed :]), sum(working[: ups.needed])
    ups_failures_per_h = working[ups.needed] * ups.needed / ups.mtbf_h

    outages_per_h = 1 / (mains.mtbf_h + mains.outage_h)
    mains_good, mains_out = mains.mtbf_h * outages_per_h, mains.outage_h * outages_per_h
    outlasts_battery = math.exp(-ups.battery_h / mains.outage_h)
    on_battery = mains_out * (1 - outlasts_battery)
    on_bypass = ups_out * (1 - ups.bypass_failure)

    per_h = {
        "overlap": outages_per_h * on_bypass + ups_failures_per_h * on_battery,
        "battery": outages_per_h * outlasts_battery * ups_good,
        "bypass": ups_failures_per_h * ups.bypass_failure * mains_good,
    }
    stuck_or_on_battery = mains_good * ups.bypass_failure + on_battery
    return per_h, ups_out * stuck_or_on_battery + mains_out * outlasts_battery


def _doubts_about_the_rule(mains: Mains, ups: Ups) -> tuple[str, ...]:
    doubts = []
    if mains.outage_h > SHORT_OUTAGE_RATIO * ups.repair_h:
        doubts.append(
            "The rule of thumb assumes that a mains outage is much shorter than a UPS repair. "
            f"Here they last {mains.outage_h:.3g} h and {ups.repair_h:.3g} h: use the exact figure."
        )
    if ups.readiness < 10 or mains.mtbf_h < 10 * mains.outage_h:
        doubts.append(
            "The rule of thumb assumes that the UPS and the mains work nearly all the time. "
            "Here they do not: use the exact figure."
        )
    if ups != replace(ups, battery_h=math.inf, bypass_failure=0.0, units=1, needed=1):
        doubts.append(
            "The rule of thumb knows one UPS, an endless battery and a perfect bypass; "
            "only the exact figure includes your options."
        )
    return tuple(doubts)
