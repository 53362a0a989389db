"""The operators of the control zones, or the ideal dispatcher of adequacy studies."""

from functools import cached_property
from typing import Any

from pydantic import field_validator

from gridfall.agents.base import Assembly
from gridfall.agents.control_room.dispatcher import Dispatcher
from gridfall.agents.control_room.remedies import Remedies, shifter_ranges
from gridfall.agents.control_room.security import Resecuring
from gridfall.agents.fields import Group, fields_of
from gridfall.agents.mechanism import Mechanism
from gridfall.agents.vocabulary import EventKind, LossCause

_field = fields_of("Operators")
REMEDIES = ("switching", "phase_shifters", "dc_lines")


class Operators(Group):
    operator: bool = _field(True, "", "Operators answer alarms.")
    contact_min: float = _field(
        2.0, "min", "Time to reach the other zone about a tie line. Per zone too.", ge=0
    )
    response_min: float = _field(
        15.0, "min", "Time until an operator's measures take effect. Per zone too.", ge=0
    )
    relief_target: float = _field(
        0.9, "of rating", "The measures bring every line to this loading or below.", gt=0
    )
    order_limit_mw: float = _field(
        0.0, "MW", "The most that an operator's measures move; 0 is unlimited.", ge=0
    )
    review_min: float = _field(60.0, "min", "Measures are worked out afresh this often.", ge=1)
    resecure_min: float = _field(
        0.0, "min", "This long after an outage, the operator restores security; 0 is never.", ge=0
    )
    resecure_band: float = _field(
        0.05, "of rating", "A smaller breach of it is let stand.", ge=0, le=1
    )
    response_spread: float = _field(
        0.0, "of the mean", "Deviation of the response time, which is log-normal.", ge=0, le=10
    )
    missed_alarm: float = _field(0.0, "", "Chance of missing an alarm.", ge=0, le=1)
    missed_alarm_min: float = _field(30.0, "min", "A missed alarm is repeated after this.", ge=1)
    remedies: str = _field(
        "redispatch",
        "",
        "What the operator may use besides redispatch and shedding.",
        "redispatch, all, or any of switching, phase_shifters and dc_lines",
    )
    max_switchings: int = _field(
        2, "", "The most lines and couplers that the operator has switched at once.", ge=0, le=10
    )

    @field_validator("remedies", mode="before")
    @classmethod
    def _check_remedies(cls, given: Any) -> str:
        text = " ".join(given) if isinstance(given, list | tuple) else str(given)
        words = set(text.replace(",", " ").replace("+", " ").split())
        if not words or words - {*REMEDIES, "redispatch", "all"}:
            raise ValueError(text)
        named = [each for each in REMEDIES if each in words or "all" in words]
        return "all" if len(named) == len(REMEDIES) else " ".join(named) or "redispatch"

    @cached_property
    def allowed_remedies(self) -> list[str]:
        return [each for each in REMEDIES if self.remedies == "all" or each in self.remedies]


def add_control_room(model: Assembly) -> None:
    given, review = model.parameters, None
    if given.curtailment == "least":
        Dispatcher(model)
    elif given.resecure_min and given.operator and given.criterion().security != "none":
        if all(operator.resecures for operator in model.operators):
            review = Resecuring(model).review
        else:
            model.notes.append("This model's operator does not re-secure, whatever resecure_min.")
    if given.allowed_remedies and given.operator and model.operators:
        model.remedies = Remedies(model, review)
    elif given.allowed_remedies and given.curtailment == "least":
        model.notes.append("With curtailment=least there is no operator to use the remedies.")
    if "phase_shifters" in given.remedies and not shifter_ranges(model):
        model.notes.append("No branch has a shift_min_deg or shift_max_deg, so none is moved.")
    if "dc_lines" in given.remedies and not model.case.attached.get("dc_lines"):
        model.notes.append("The case has no DC line for the operator to use.")


CONTROL_ROOM = Mechanism(
    "Operators",
    add_control_room,
    Operators,
    event_kinds=(
        EventKind("missed", "operator"),
        EventKind("contact", "operator", routine=True),
        EventKind("measures", "operator", routine=True, gentle=True),
        EventKind("resecure", "operator", routine=True, gentle=True),
        EventKind("review", "operator", routine=True, gentle=True),
        EventKind("measures_end", "operator", routine=True, gentle=True),
    ),
    loss_causes=(
        LossCause(
            "operator",
            "the operator sheds it to relieve lines",
            ending="the operator sheds load",
            origin="load shed by the operator",
            meaning="load is shed to keep the grid within its limits",
        ),
    ),
)
