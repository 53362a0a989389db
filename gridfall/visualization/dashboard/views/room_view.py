"""All that the browser needs to know of a setup, but for the grid and the frames."""

from collections.abc import Sequence

from gridfall.actions import Fail
from gridfall.studies.results.replay import same_size
from gridfall.text import as_assignments
from gridfall.visualization.dashboard.classroom.score import LABELS, decisive, score_of, verdict
from gridfall.visualization.dashboard.classroom.setup import Setup
from gridfall.visualization.dashboard.guards.offered import named_files
from gridfall.visualization.dashboard.guards.requests import Json
from gridfall.visualization.dashboard.scenario.recording import Recording
from gridfall.visualization.dashboard.scenario.seat import YOUR_ORDER
from gridfall.visualization.dashboard.scenario.seat_remedies import remedies_in
from gridfall.visualization.dashboard.views import frames as views
from gridfall.visualization.dashboard.views.map_view import grid_key
from gridfall.visualization.dashboard.views.pacing import beats
from gridfall.visualization.dashboard.views.physics_view import pv_view
from gridfall.visualization.dashboard.views.schedule_view import cost_of, schedule_view


def play_view(setup: Setup, recordings: Sequence[Recording]) -> Json:
    """What it takes to play the recordings, with a server or without one."""
    scenario = setup.scenario
    return {
        "case": scenario.case.name,
        "mode": setup.mode,
        "lesson": _lesson_view(setup),
        "scenario": {
            "outages": ", ".join(scenario.outages),
            "seed": str(scenario.seed),
            "year": scenario.year,
            "start_h": round(scenario.start_h, 2),
            "hours": round(scenario.end_h - scenario.start_h, 2),
            "goes_on": bool(scenario.year) and scenario.end_h < len(scenario.case.profile),
        },
        "beats": [beat._asdict() for beat in beats(recordings, setup.mode == "seat")],
        "panes": [_pane_view(recording, setup) for recording in recordings],
        "names": pane_names(setup),
        "orders": _orders_view(recordings[0]),
        "score": _score_view(recordings) if setup.mode == "seat" else None,
    }


def pane_names(setup: Setup) -> list[str]:
    """What tells the maps apart, if there are two."""
    scenario = setup.scenario
    if setup.mode == "compare":
        files, first = named_files(setup.compare, scenario.model), scenario.parameters().to_dict()
        changes = {key: "another table" if key in files else v for key, v in setup.compare.items()}
        same = {key: first.get(key, "") for key in changes if key not in files}
        return [as_assignments(same), as_assignments(changes)]
    edits = ". ".join(edit.in_words(scenario.original.names) for edit in scenario.edits)
    return ["Before", f"After: {edits}"] if setup.mode == "edits" else []


def _orders_view(recording: Recording) -> list[Json]:
    """The seat's plan that is in force from each place in the log on."""
    plans = (action.order for action in recording.scenario.actions if action.order is not None)
    given = [event for event in recording.model.events if event.why.startswith(YOUR_ORDER)]
    plan_of = {event.id: plan for event, plan in zip(given, plans, strict=False)}
    orders, plan = [], dict[str, float]()
    for place, event in enumerate(recording.events if plan_of else ()):
        if event.kind in ("measures", "measures_end", "redispatch"):
            plan = plan_of.get(event.id, remedies_in(plan))  # a switching outlasts the measures
            orders.append({"event": place, "plan": plan})
    return orders


def _pane_view(recording: Recording, setup: Setup) -> Json:
    named = map(recording.model.outage_named, recording.scenario.outages)
    outages = [action.id for action in named if isinstance(action, Fail)]
    return {
        "grid": grid_key(recording),
        "planned": [at for name in outages if (at := views.place_of(recording, name))],
        "settings": recording.model.parameters.to_dict(),
        "history": views.history_view(recording),
        "pv": pv_view(recording, setup.lesson.pv_bus) if setup.lesson else None,
        "schedule": schedule_view(recording),
        "result": views.result_of(recording) + cost_of(recording),
    }


def _lesson_view(setup: Setup) -> Json | None:
    if not setup.lesson:
        return None
    texts = {name: getattr(setup.lesson, name) for name in ("title", "text", "question", "answer")}
    return texts | {"changed": not setup.is_as_set()}


def _score_view(recordings: Sequence[Recording]) -> Json:
    scores = list(map(score_of, recordings))
    return {
        "verdict": verdict(*scores),
        "labels": LABELS,
        "decisive": (decisive(*scores) or ("",))[0],
        "scores": [score._asdict() for score in scores],
    }


def warning_about(setup: Setup, recordings: Sequence[Recording]) -> str:
    if any(recording.cut_short for recording in recordings):
        return "Too much happens to keep it all, so the recording ends early."
    lesson = setup.lesson
    if not lesson or lesson.stored_mwh is None or not setup.is_as_set():
        return ""
    if same_size(recordings[0].lost_mwh, lesson.stored_mwh):
        return ""
    return "This replay differs from the stored blackout: the model has changed since."
