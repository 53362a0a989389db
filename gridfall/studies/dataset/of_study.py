"""A sample for each failure in a study's years, which are simulated again.

Failures overlap, and on a large grid something is always amiss. So time alone cannot tell which
failure a trip or a loss belongs to. Its chain of causes does: it belongs to the latest failure
there, and if there is none, to the first event of the chain, such as a rise in demand.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gridfall.agents.events import Event
from gridfall.errors import InputError
from gridfall.model import randomness
from gridfall.model.grid_model import GridModel
from gridfall.model.results import Incident
from gridfall.model.scheduler import TICKS_PER_H
from gridfall.networks.case import Case
from gridfall.studies.dataset.samples import Sample, consequences, is_loss
from gridfall.studies.results.replay import ReplayMismatch, same_size
from gridfall.studies.results.study import Study
from gridfall.studies.years.lean_models import lean


class Task(NamedTuple):
    case: Case
    model: type[GridModel]
    settings: dict[str, Any]
    seed: int
    year: int
    stored_mwh: float
    harmless: float  # the share of the harmless samples that is kept

    def new_model(self) -> GridModel:
        return lean(self.model)(self.case, self.seed, self.year, **self.settings)


def tasks_of(study: Study, model: type[GridModel], harmless: float) -> tuple[Iterator[Task], int]:
    """The tasks, and their number."""
    study.check_model(model)
    if study._plan.rare:
        raise InputError("The years of a --rare study are a weighted choice. Use a plain study.")
    common = study.case, model, study._point.model_settings(model), study.seed
    years = study.yearly.set_index("year")["eens_mwh"]
    return (Task(*common, int(year), mwh, harmless) for year, mwh in years.items()), len(years)


def samples_of(task: Task) -> list[Sample]:
    model = task.new_model()
    model.run_model()
    if not same_size(model.eens_mwh, task.stored_mwh):
        raise ReplayMismatch(
            f"Year {task.year} lost {task.stored_mwh:,.7g} MWh in the study, but loses "
            f"{model.eens_mwh:,.7g} MWh now. The model has changed since: run the study again."
        )
    origins_h = _origins_h(model.events)
    outages: dict[float, list[str]] = defaultdict(list)
    events: dict[float, list[Event]] = defaultdict(list)
    incidents: dict[float, list[Incident]] = defaultdict(list)
    for failure in filter(_is_failure, model.events):
        outages[failure.time_h].append(_name_of(failure))
    for event in consequences(model.events):
        if not is_loss(event):
            events[origins_h[event.id]].append(event)
    for incident in model.result().incidents:
        losses = [e for e in incident.chain if is_loss(e) and e.time_h >= incident.start_h][:1]
        origin_h = origins_h[losses[0].id] if losses else incident.start_h
        incidents[origin_h].append(incident)
        events[origin_h] += losses

    # Only now is it known which states are wanted, so the year is run once more.
    again, samples = task.new_model(), []
    chance = randomness.uniforms(randomness.year_key(task.seed, task.year))
    for time_h in sorted({*outages, *events}):
        harmless = not (incidents[time_h] or any(e.kind == "trip" for e in events[time_h]))
        if harmless and next(chance) >= task.harmless:
            continue
        if time_h:
            again.run_to(time_h - 1 / TICKS_PER_H)
        sample = Sample(
            again.observe(),
            time_h,
            tuple(outages[time_h]),
            tuple(sorted(events[time_h])),
            math.fsum(incident.size_mwh for incident in incidents[time_h]),
            max((incident.peak_mw for incident in incidents[time_h]), default=0.0),
            task.year,
            weight=1 / task.harmless if harmless else 1.0,
        )
        samples.append(sample)
    return samples


def _origins_h(events: Sequence[Event]) -> list[float]:
    """For each event, the time of the sample that it belongs to."""
    failed_h: list[float] = []  # of the latest failure in its chain; 0 if there is none
    begun_h: list[float] = []  # of the first event there, but for the outages of January 1
    for event in events:
        latest_h = max((failed_h[cause] for cause in event.causes), default=0.0)
        failed_h.append(event.time_h if _is_failure(event) else latest_h)
        begun_h.append(min(filter(None, (begun_h[c] for c in event.causes)), default=event.time_h))
    return [failed or begun for failed, begun in zip(failed_h, begun_h, strict=True)]


def _is_failure(event: Event) -> bool:
    """What is out as the year begins is part of its first state."""
    return event.kind in ("failure", "derating") and event.time_h > 0


def _name_of(failure: Event) -> str:
    kind = "derating" if failure.kind == "derating" else failure.component_type
    return f"{kind.lower().replace(' ', '_')}:{failure.component}".removeprefix("line:")
