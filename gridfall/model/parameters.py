"""The one definition of the parameters. It feeds validation, help, the dashboard and the manual."""

import math
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from gridfall.errors import InputError, unknown

PER_ZONE = ("contact_min", "response_min")


def _field(default: Any, unit: str, meaning: str, **bounds: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **bounds)


class Parameters(BaseModel):
    """Make them with `parse`, which also takes text and gives errors that users can act on."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    stress: float = _field(
        1.0, "", "Scales demand and generating capacity, but never line ratings.", ge=0, le=100
    )
    load_noise: float = _field(
        0.02, "of demand", "Deviation of the normal noise, drawn per zone and hour.", ge=0, le=1
    )
    load_step_min: float = _field(
        10.0, "min", "Demand moves in steps this long, linear between hourly values.", ge=1, le=60
    )
    dispatch: Literal["auto", "merit", "case", "optimal", "secure"] = _field(
        "auto", "", "How units share the demand: by priority, or by own or optimised set points."
    )
    generator_failures: bool = _field(True, "", "Generators fail and are repaired at random.")
    line_failures: bool = _field(True, "", "Lines fail and are repaired at random.")

    line_limits: bool = _field(True, "", "Ratings count; false turns relays and operators off.")
    relay: Literal["threshold", "delayed"] = _field(
        "threshold", "", "A relay trips at once, or when a lag has caught up with the flow."
    )
    alarm_level: float = _field(1.0, "of rating", "Above this a relay alarms the operators.", gt=0)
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
    review_min: float = _field(60.0, "min", "Measures are worked out afresh this often.", ge=1)

    restoration_stages: str = _field(
        "0:10 30:33.3 60:66.6 90:83.3",
        "min:MW/min",
        "How fast load is picked up, from each minute after a split on.",
    )
    restoration_order: Literal["pro_rata", "priority"] = _field(
        "pro_rata", "", "Loads come back all alike, or by the priority column of the buses."
    )
    look_ahead: bool = _field(
        True, "", "Skip the load steps at which no agent would act. The results are the same."
    )

    by_zone: tuple[tuple[str, str, float], ...] = ()
    """Parameter, zone and value, from keys such as `response_min.2`."""

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        plain, by_zone = {}, {}
        for key, value in flatten(values).items():
            name, dot, zone = key.partition(".")
            if name not in cls.model_fields or name == "by_zone":
                names = (row.name for row in describe(cls))
                raise unknown("parameter", name, names, "`gridfall parameters` lists them.")
            if not dot:
                plain[name] = value
            elif name in PER_ZONE:
                by_zone[name, zone] = getattr(cls._validated({name: value}, f".{zone}"), name)
            else:
                raise InputError(f"{key}: only {' and '.join(PER_ZONE)} can be set per zone.")
        zonal = tuple((*key, value) for key, value in sorted(by_zone.items()))
        parameters = cls._validated({**plain, "by_zone": zonal})
        if parameters.trip_min > parameters.trip_max:
            raise InputError(
                f"trip_min={parameters.trip_min:g} is above trip_max={parameters.trip_max:g}. "
                "Allowed: trip_min above 0 and up to trip_max."
            )
        return parameters

    @classmethod
    def _validated(cls, values: dict[str, Any], suffix: str = "") -> Self:
        try:
            return cls(**values)
        except ValidationError as error:
            allowed = {row.name: row.allowed for row in describe(cls)}
            names = dict.fromkeys(str(fault["loc"][0]) for fault in error.errors())
            faults = (f"{n}{suffix}={values[n]} is not allowed. Give {allowed[n]}." for n in names)
            raise InputError(" ".join(faults)) from None

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError(value)
        return value

    @field_validator("restoration_stages")
    @classmethod
    def _check_stages(cls, text: str) -> str:
        return " ".join(f"{start:.12g}:{rate:.12g}" for start, rate in _read_stages(text))

    @cached_property
    def stages(self) -> list[tuple[float, float]]:
        return _read_stages(self.restoration_stages)

    def in_zone(self, name: str, zone: str) -> float:
        own = (value for *key, value in self.by_zone if key == [name, zone])
        return next(own, getattr(self, name))

    def to_dict(self) -> dict[str, Any]:
        """All values, in the form that `parse` reads."""
        zonal = {f"{name}.{zone}": value for name, zone, value in self.by_zone}
        return {**self.model_dump(exclude={"by_zone"}), **zonal}

    def changed(self) -> dict[str, Any]:
        """The values that differ from the defaults."""
        defaults = type(self)().to_dict()
        return {key: value for key, value in self.to_dict().items() if defaults.get(key) != value}


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """`{"response_min": {"2": 30}}` means `{"response_min.2": 30}`."""
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{zone}": item for zone, item in value.items()})
        else:
            flat[key] = value
    return flat


def _read_stages(text: str) -> list[tuple[float, float]]:
    pairs = (stage.split(":") for stage in text.replace(",", " ").split())
    stages = [(float(start), float(rate)) for start, rate in pairs]
    rising = all(one[0] < other[0] for one, other in pairwise(stages))
    if not (stages and stages[0][0] == 0 and rising and all(0 < r < math.inf for _, r in stages)):
        raise ValueError(text)
    return stages


class Description(NamedTuple):
    name: str
    unit: str
    default: Any
    meaning: str
    allowed: str
    choices: tuple[str, ...]


def describe(parameters: type[Parameters] = Parameters) -> list[Description]:
    rows = []
    for name, field in parameters.model_fields.items():
        if field.description:
            extra = field.json_schema_extra
            unit = str(extra["unit"]) if isinstance(extra, dict) else ""
            choices = get_args(field.annotation)
            allowed = _allowed(name, field.annotation, field.metadata)
            rows.append(Description(name, unit, field.default, field.description, allowed, choices))
    return rows


def _allowed(name: str, annotation: Any, constraints: list[Any]) -> str:
    if name == "restoration_stages":
        return "MINUTE:RATE pairs that start at minute 0, with rising minutes and rates above 0"
    if annotation is bool:
        return "true or false"
    if choices := get_args(annotation):
        return f"{', '.join(choices[:-1])} or {choices[-1]}"
    words = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}
    bounds = [
        f"{word} {getattr(constraint, bound):g}"
        for constraint in constraints
        for bound, word in words.items()
        if hasattr(constraint, bound)
    ]
    kinds = {float: "a number", int: "a whole number"}
    return " ".join([kinds.get(annotation, "text"), *bounds])
