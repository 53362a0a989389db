"""A stored study in the control room: its worst blackouts, each played in its own year."""

from gridfall.agents.weather.calendar import EVENT
from gridfall.model.grid_model import GridModel
from gridfall.model.results import Blackout
from gridfall.studies.results.event import EventPoint
from gridfall.studies.results.replay import model_of_year
from gridfall.studies.results.study import Study
from gridfall.text import amount, count
from gridfall.visualization.dashboard.classroom.lesson import Lesson, built_in_lessons
from gridfall.visualization.dashboard.classroom.opening import Opening
from gridfall.visualization.dashboard.scenario.scenario import Scenario

LISTED = 25
# The replay begins a little before the first cause that lies this close to the blackout.
_CAUSES_SHOWN_H, _LEAD_H = 3.0, 0.25


def opening_of_study(
    study: Study, blackout: int | None = None, model: type[GridModel] = GridModel
) -> Opening:
    """Opens on the blackout of this rank, or on the worst; with none, on the first year.

    An event opens on its worst sample.
    """
    year = scenario_of(study, model).in_year(1)
    numbers = list(range(1, min(len(study.blackout_table), LISTED) + 1))
    if blackout is not None and blackout not in numbers:
        numbers.append(blackout)
    replays = {number: replay_of(study.blackout(number), number, study, year) for number in numbers}
    samples = _worst_samples(study, year) if EVENT in study.case.attached else []
    first = samples[0] if samples and blackout is None else replays.get(blackout or 1)
    return Opening(year, (*samples, *replays.values(), *built_in_lessons()), first, study)


def _worst_samples(study: Study, grid: Scenario) -> list[Lesson]:
    """Each from the start of the weather to the last repair."""
    point, where = EventPoint(study), f"{study.case.name} {study.label}".strip()
    worst = point.by_sample.assign(hours=point.hours).nlargest(LISTED, "unserved_mwh")
    return [
        Lesson(
            f"Sample {row['sample']}: {amount(row['unserved_mwh'])} MWh",
            grid.in_year(row["sample"], span_h=row["hours"]),
            f"From {count(study.years, 'sample')} of the weather in {where}. It brings down "
            f"{count(row['lines_failed'], 'line')}.",
            group="Samples of the event",
            stored_mwh=row["unserved_mwh"],
            key=f"sample-{row['sample']}",
        )
        for row in worst.to_dict("records")
    ]


def scenario_of(study: Study, model: type[GridModel] = GridModel) -> Scenario:
    return Scenario(
        study.case, model_of_year(study, 1, model).parameters.changed(), study.seed, model=model
    )


def replay_of(stored: Blackout, number: int, study: Study, grid: Scenario) -> Lesson:
    """Of a blackout or an incident. Only a blackout is all that is lost while it lasts."""
    before_h = (stored.start_h - event.time_h for event in stored.chain)
    lead_h = _LEAD_H + max([0.0, *(hours for hours in before_h if hours <= _CAUSES_SHOWN_H)])
    scenario = grid.in_year(stored.year, stored.start_h, stored.duration_h, lead_h)
    causes = ", ".join(f"{cause} {amount(mwh)}" for cause, mwh in stored.by_cause_mwh.items())
    where, noun = f"{study.case.name} {study.label}".strip(), type(stored).__name__
    return Lesson(
        f"{noun} {number}: {amount(stored.size_mwh)} MWh in {study.noun} {stored.year}",
        scenario,
        f"From {count(study.years, study.noun)} of {where}. It starts on day "
        f"{int(stored.start_h // 24) + 1} and lasts {amount(stored.duration_h)} h. "
        f"MWh lost, by cause: {causes}.",
        group="Blackouts of the study",
        stored_mwh=stored.size_mwh if type(stored) is Blackout else None,
        key=f"{noun.lower()}-{number}",
    )
