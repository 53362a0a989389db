"""What a reader should know of how a study's years came about."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from gridfall.estimates import Estimate
from gridfall.studies.results.sample import Sample, Weighting
from gridfall.studies.results.supply import Supply
from gridfall.studies.statistics import FEW_BLACKOUTS, rate_bound
from gridfall.text import count, some, to_digits
from gridfall.units import HOURS_PER_YEAR

# The weights have degenerated if a year of this weight or more holds most of the variance.
HEAVY_WEIGHT = 10
MOST_TRIPS = 10  # for the mean line in 8,760 h, which fails less than once in that time
_DOUBT = re.compile(r"[^\s:]+(, [^:]+)?: [a-z\d]")
NAMES = {"eens_mwh": "EENS", "lole_h": "LOLE", "lolf": "LOLF"}


def is_doubt(note: str) -> bool:
    """A doubt about a case begins with its place in the file, and then goes on in lower case."""
    return bool(_DOUBT.match(note))


def on_missing_years(
    failed: Iterable[int], last: int, years: int, seed: int, noun: str
) -> list[str]:
    notes = [
        f"{noun.title()} {year} of seed {seed} failed, and is not in the figures."
        for year in failed
        if year <= max(last, years) + 1
    ]
    if last > years:
        notes.append(
            f"The run was cut short, with {last - years} of its first {last:,} {noun}s "
            f"unfinished. {noun.title()}s with large blackouts take longest, so the figures may "
            "be low."
        )
    return notes


def on_unsolved_states(tallies: Mapping[str, Estimate], noun: str) -> list[str]:
    if not ((unsolved := tallies.get("unsolved_states")) and unsolved.mean):
        return []
    return [
        f"The AC load flow failed in {unsolved} states a {noun} that were no voltage "
        "collapse. No load was shed for those, so the figures may be low."
    ]


def on_service(supply: Supply, rule: str) -> list[str]:
    notes, points = [], supply.points
    uncounted = points["bus"][points["customers"].isna()].tolist()
    if uncounted and supply.weighted_by == "customers":
        notes.append(
            f"SAIFI, SAIDI and CAIDI leave out {count(len(uncounted), 'bus')} with load and "
            f"no number of customers: {some(uncounted)}."
        )
    if rule != "share":
        notes.append(
            "This study began before version 0.3, so its SAIFI, SAIDI and CAIDI count every "
            "customer of a bus that lacks any load, for however short a time. A new study counts "
            "only the share that is cut off for over five minutes."
        )
    return notes


TOO_FEW = "the intervals are not to be trusted yet. Run more years."


def on_few_blackouts(count: int, years: int, least_chance: float) -> list[str]:
    if count == 0:
        return [
            f"No blackout was seen, so their rate is below {rate_bound(years) / least_chance:.2g} "
            "a year (95% confidence). Nothing is known of their size."
        ]
    if count < FEW_BLACKOUTS:
        return [f"Only {count} blackout{'s were' if count > 1 else ' was'} seen: {TOO_FEW}"]
    return []


def on_many_trips(trips: float, lines: int, hours: int) -> list[str]:
    if trips / hours * HOURS_PER_YEAR <= MOST_TRIPS * lines:
        return []
    return [
        f"Lines trip {to_digits(24 * trips / hours, 2):,g} times a day, far more than in a real "
        "grid. Only dispatch=hourly plans each hour within the lines' limits, and curtails plants "
        "before an alarm."
    ]


def on_weights(sample: Sample, weighting: Weighting, indices: dict[str, Estimate]) -> list[str]:
    plain = {index: _plain_years(sample, index, indices[index]) for index in NAMES}
    notes = [f"Of {sample.years:,} years, {len(sample.yearly):,} were simulated and weighted."]
    if sample.yearly["lolf"].sum() >= FEW_BLACKOUTS:
        worth = (f"{to_digits(plain[i], 2):,.0f} for {name}" for i, name in NAMES.items())
        notes[0] += f" The plain years that would be as precise: {', '.join(worth)}."
    if weighting.blind_to:
        notes.append(
            f"The choice of years knows nothing of {', '.join(weighting.blind_to)}, so each year "
            f"had a chance of at least {weighting.least_chance:.0%}. The figures stay unbiased, "
            "but the gain is smaller."
        )
    return notes


def on_degenerate_weights(sample: Sample, eens: Estimate) -> list[str]:
    if not (why := _degeneracy(sample, _plain_years(sample, "eens_mwh", eens))):
        return []
    return [
        f"The weights have degenerated: {why}. The intervals are not to be trusted yet. Run "
        "more years, or a plain study."
    ]


def _degeneracy(sample: Sample, plain_years: float) -> str:
    eens_mwh, weights = (sample.yearly[name].to_numpy() for name in ("eens_mwh", "weight"))
    if not eens_mwh.any():
        return ""
    shares = (weights * eens_mwh) ** 2 / np.sum((weights * eens_mwh) ** 2)
    worst = int(shares.argmax())
    if shares[worst] > 0.5 and weights[worst] >= HEAVY_WEIGHT:
        return (
            f"year {sample.yearly['year'][worst]} lost {eens_mwh[worst]:,.0f} MWh, counts "
            f"{weights[worst]:.0f} times, and holds {shares[worst]:.0%} of the variance of EENS"
        )
    if plain_years < len(weights):
        return "the losses came in years that had looked harmless, so a plain run would do better"
    return ""


def _plain_years(sample: Sample, index: str, estimate: Estimate) -> float:
    """The years after which a plain run would have this index's standard error."""
    variance = sample.sample(sample.yearly[index].to_numpy(float) ** 2).mean() - estimate.mean**2
    return max(variance, 0.0) / estimate.stderr**2 if estimate.stderr > 0 else sample.years
