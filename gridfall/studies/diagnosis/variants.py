"""The point of a study that a candidate makes of the case as it is."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gridfall.errors import InputError
from gridfall.model.grid_model import GridModel
from gridfall.model.parameters import flatten
from gridfall.networks.case import Case
from gridfall.networks.operation.planning.boundary import zones_named
from gridfall.studies.diagnosis.candidates import Candidate
from gridfall.studies.results.plan import Point, make_plan


def variant_of(
    base: Point,
    candidate: Candidate,
    seed: int,
    model: type[GridModel],
    given: Mapping[str, Any],
    doubting: bool = False,
) -> tuple[Candidate, Point]:
    """`dispatch=auto` is settled by the case as it is, so that a measure changes nothing else."""
    in_case = base.settings.keys() - base.model_settings(model).keys()
    settings = {key: value for key, value in flatten(given).items() if key not in in_case}
    try:
        candidate = candidate.completed(base.case)
        case = candidate.applied_to(base.case)
        settings |= {"dispatch": base.dispatch, **_study_area(base, case), **candidate.settings}
        if remedies := [measure.remedy for measure in candidate.measures if measure.remedy]:
            allowed = model.parameters_class.parse(settings).remedies
            settings |= (more := {"remedies": " ".join([allowed, *remedies])})
            candidate = replace(candidate, settings={**candidate.settings, **more})
        (point,) = make_plan(case, {}, seed, model, settings, doubting).points
        for measure in candidate.measures:
            if not measure.has_effect(point.parameters):
                raise InputError(measure.why_not)
    except InputError as error:
        raise InputError(f"{candidate.where}: {error}") from None
    typed = {key: point.settings[key] for key in candidate.settings}
    return replace(candidate, settings=typed), point


def _study_area(base: Point, case: Case) -> dict[str, str]:
    """A new load's own zone joins the area if the bus that feeds it lies there."""
    if not (area := zones_named(base.case, base.settings["study_area"])):
        return {}
    inside = set(base.case.buses["id"][base.case.buses["zone"].isin(area)])
    fed = case.branches["to_bus"][case.branches["from_bus"].isin(inside)]
    new = sorted(set(case.zones).difference(base.case.zones).intersection(fed))
    return {"study_area": ",".join([*area, *new]) if new else base.settings["study_area"]}
