"""A study in five sentences: how reliable, why, where, how sure, and on what assumptions."""

import math
import re

from gridfall.agents.second_feed import has_second_feeds
from gridfall.estimates import Estimate
from gridfall.studies.diagnosis.explain import Explanation
from gridfall.studies.results.study import Study
from gridfall.studies.statistics import FEW_BLACKOUTS
from gridfall.text import count, listed, to_digits

GOOD_ERROR = 0.05
_DISPATCH = {
    "merit": "dispatch by merit order",
    "case": "the case's own dispatch",
    "hourly": "an hourly plan",
}


def findings(study: Study, explanation: Explanation | None, where: str = "") -> list[str]:
    """`explanation` is None if no blackout was seen. `where` names the point of a sweep."""
    if explanation is None:
        bound = _round(study.indices["lolf"].ci95[1])
        return [
            f"The case {study.case.name}{where} lost no load in {count(study.years, 'year')}.",
            "So nothing is known of what would cause a blackout; a higher stress would show it.",
            f"None of its {count(len(study.delivery_points), 'delivery point')} was interrupted.",
            f"With 95% confidence, blackouts come less often than {bound} times a year.",
            _assumptions(study),
        ]
    parts = _reliability(study, where), _drivers(study, explanation), _places(study)
    return [*parts, _certainty(study), _assumptions(study)]


def _reliability(study: Study, where: str) -> str:
    eens, lole, lolf = (study.indices[key].mean for key in ("eens_mwh", "lole_h", "lolf"))
    return (
        f"The case {study.case.name}{where} loses load {_how_often(lolf)}, which on average leaves "
        f"{_round(eens)} MWh unserved in {_round(lole)} hours a year: as if all its customers "
        f"were without supply for {_duration(study.service['ait_min'].mean)} a year."
    )


def _drivers(study: Study, explanation: Explanation) -> str:
    total_mwh, chain = study.indices["eens_mwh"].mean, explanation.chains[0]
    cause, lost = max(study.eens_by_cause.items(), key=lambda item: item[1].mean)
    origin = study.vocabulary.cause(cause).origin
    opening = f"{_share(lost.mean / total_mwh)} of that energy comes from {origin}"
    if study.incidents and study.local_dominate:
        local, system = study.incidents["local"], study.incidents["system"]
        opening = "all of it is lost in local incidents, in which failures alone cut load off"
        if system["per_year"].mean:
            opening = (
                "local incidents, in which failures alone cut load off, cause "
                f"{_share(local['eens_mwh'].mean / total_mwh)} of that energy, and system "
                f"incidents come {_how_often(system['per_year'].mean)}"
            )
    part = explanation.incidents and not math.isclose(explanation.eens_mwh.mean, total_mwh)
    noun = "incident" if explanation.incidents else "blackout"
    among = f" among the {explanation.incidents} ones" if part else ""
    return (
        f"{opening[0].upper()}{opening[1:]}; the costliest chain of events{among} "
        f"(its {noun}s hold {chain.risk.share_text} of {'their' if among else 'the'} loss) is "
        f"this: {'; '.join(chain.steps)}."
    )


def _places(study: Study) -> str:
    total_mwh, points = study.indices["eens_mwh"].mean, study.delivery_points
    worst = points[points["eens_mwh"] > 0].nlargest(3, "eens_mwh")
    buses = [study.case.names.label("bus", bus) for bus in worst["bus"]]
    hit = int((points["eens_mwh"] > 0).sum())
    among = "all" if hit == len(points) > 2 else f"{hit:,} of"
    text = f"The loss falls on {among} {count(len(points), 'delivery point')}"
    if buses:
        share = _share(worst["eens_mwh"].sum() / total_mwh)
        text += f", with {share} of it at {listed(buses)}"
    zones = {zone: each["eens_mwh"].mean for zone, each in study.indices_by("zone").items()}
    if len(zones) > 1:
        zone = max(zones, key=zones.__getitem__)
        text += f"; zone {zone} bears {_share(zones[zone] / total_mwh)}"
    return f"{text}."


def _certainty(study: Study) -> str:
    eens, seen = study.indices["eens_mwh"], len(study.blackout_table)
    years = count(study.years, "year")
    if len(study.yearly) < study.years:
        years = f"{len(study.yearly):,} years that were chosen from {study.years:,} and weighted"
    text = f"These figures rest on {count(seen, 'blackout')} in {years}"
    if seen < FEW_BLACKOUTS or not eens.stderr > 0:
        return f"{text}, which is too little to say how sure they are: run more years."
    low, high = map(_round, eens.ci95)
    return (
        f"{text}: the true mean lies between {low} and {high} MWh a year (95%){_more(study, eens)}."
    )


def _more(study: Study, eens: Estimate) -> str:
    if (factor := (eens.stderr / eens.mean / GOOD_ERROR) ** 2) <= 1.2:
        return ""
    years = _round(factor * study.years, 1 if factor > 3 else 2)
    return f", and a standard error of {GOOD_ERROR:.0%} would take about {years} years"


def _assumptions(study: Study) -> str:
    given = study.parameters
    physics = f"{'an AC' if given.load_flow == 'ac' else 'a DC'} load flow, "
    physics += "frequency transients" if given.frequency else "a constant frequency"
    rules = [physics, _DISPATCH.get(study.dispatch, "an optimised dispatch")]
    if not given.line_limits:
        rules.append("no line limits")
    elif study.settings.get("preset") == "adequacy":
        rules.append("the least curtailment in each state, with no trips")
    else:
        rules.append(f"{given.relay} relays {'and an' if given.operator else 'and no'} operator")
    if has_second_feeds(study.case, given):
        rules.append("a second feed for load that is cut off")
    elif study.incidents and study.local_dominate and given.curtailment != "least":
        rules.append("no second feed for load that is cut off (see backfeed_min)")
    if given.stress != 1:
        rules.insert(0, f"{given.stress:g} times the case's load and capacity")
    if area := study.settings.get("study_area"):
        rules.insert(0, f"that only the load and the failures in {area} count")
    # A note begins with what was assumed, and goes on to the details.
    notes = (note for note in study.case.notes if note.startswith("Assumed "))
    data = dict.fromkeys(re.split(r"[,;:(]|\.(?: |$)", note)[0][8:].strip() for note in notes)
    ending = (
        f"; in the place of data that the case lacks, it takes {listed([*data])}" if data else ""
    )
    return f"The study assumes {', '.join(rules)}{ending}."


def _how_often(per_year: float) -> str:
    if per_year >= 0.5:
        return "once a year" if _round(per_year) == "1" else f"{_round(per_year)} times a year"
    return f"once in {_round(1 / per_year)} years"


def _duration(minutes: float) -> str:
    if minutes < 1:
        return f"{_round(60 * minutes)} seconds"
    return f"{_round(minutes)} minutes" if minutes < 120 else f"{_round(minutes / 60)} hours"


def _share(share: float) -> str:
    if math.isclose(share, 1) or not share:
        return "all" if share else "none"
    return "nearly all" if share > 0.995 else "under 1%" if share < 0.01 else f"{share:.0%}"


def _round(value: float, digits: int = 2) -> str:
    return f"{to_digits(value, digits):,.12g}"
