"""Reading, checking and describing the parameters of the study and of all mechanisms."""

import os
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Self, get_args, get_origin

from pydantic import ConfigDict, ValidationError, ValidationInfo, field_validator

from gridfall.agents.fields import Group
from gridfall.agents.mechanism import refuse_repeats
from gridfall.agents.registry import BUILT_IN
from gridfall.errors import InputError, unknown
from gridfall.model.definitions import Study

PER_ZONE = ("contact_min", "response_min")
PRESETS: dict[str, dict[str, Any]] = {
    "adequacy": {
        "curtailment": "least",
        "load_noise": 0.0,
        "load_step_min": 60.0,
        "uvls_pu": 0.0,
        "relief_margin_pu": 0.0,
    },
    "full": {"relay": "delayed", "frequency": True, "load_flow": "ac"},
    "operated": {"dispatch": "hourly", "relay": "delayed", "resecure_min": 30.0, "remedies": "all"},
}


# The last base's parameters are listed first.
_Definitions: Any = type(
    "Definitions", (*reversed(BUILT_IN.groups), Study), {"__module__": __name__}
)


class Parameters(_Definitions):
    """Make them with `parse`, which also takes text and gives errors that users can act on."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    by_zone: tuple[tuple[str, str, float], ...] = ()
    """Parameter, zone and value, from keys such as `response_min.2`."""

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        # Each year of a study comes with all its settings. The types keep true apart from 1.
        # A user's subclass may have fields that can change, so its instances are not shared.
        types = tuple(map(type, values.values()))
        if cls is Parameters and {*types} <= {str, float, int, bool}:
            return cls._parsed_before(tuple(values.items()), types)
        return cls._parsed(values)

    @classmethod
    @lru_cache(maxsize=64)
    def _parsed_before(cls, items: tuple[tuple[str, Any], ...], types: tuple[type, ...]) -> Any:
        return cls._parsed(dict(items))

    @classmethod
    def _parsed(cls, values: Mapping[str, Any]) -> Self:
        plain, by_zone, known = {}, {}, cls.model_fields
        for key, value in flatten(values).items():
            name, dot, zone = key.partition(".")
            if name not in known or name == "by_zone":
                names = (row.name for row in describe(cls))
                raise unknown("parameter", name, names, "`gridfall parameters` lists them.")
            if not dot:
                plain[name] = os.fspath(value) if isinstance(value, os.PathLike) else value
            elif name in PER_ZONE:
                by_zone[name, zone] = getattr(cls._validated({name: value}, f".{zone}"), name)
            else:
                raise InputError(f"{key}: only {' and '.join(PER_ZONE)} can be set per zone.")
        zonal = tuple((*key, value) for key, value in sorted(by_zone.items()))
        preset = PRESETS.get(str(plain.get("preset")), {})
        parameters = cls._validated({**preset, **plain, "by_zone": zonal})
        parameters.check_together()
        return parameters

    def check_together(self) -> None:
        super().check_together()
        if self.outside == "meshed" and not self.study_area:
            raise InputError("outside=meshed needs a study_area, such as study_area=CH.")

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

    @field_validator("study_area", mode="before")
    @classmethod
    def _zones_as_text(cls, zones: Any) -> Any:
        if isinstance(zones, list | tuple):
            return ", ".join(map(str, zones))
        return str(zones).strip() if type(zones) in (int, str) else zones

    def in_zone(self, name: str, zone: str) -> float:
        own = (value for *key, value in self.by_zone if key == [name, zone])
        return next(own, getattr(self, name))

    def check_zones(self, known: Collection[str]) -> None:
        for _, zone, _ in self.by_zone:
            if zone not in known:
                raise unknown("zone", zone, known)

    def to_dict(self) -> dict[str, Any]:
        """All values, in the form that `parse` reads."""
        zonal = {f"{name}.{zone}": value for name, zone, value in self.by_zone}
        return {**self.model_dump(exclude={"by_zone"}), **zonal}

    def changed(self) -> dict[str, Any]:
        return self.changed_in(self.to_dict())

    @classmethod
    def changed_in(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The values that differ from the defaults, and from what the preset fills in."""
        defaults = cls().to_dict() | PRESETS.get(settings.get("preset", ""), {})
        return {key: value for key, value in settings.items() if defaults.get(key) != value}


def with_groups(base: type[Parameters], groups: list[type[Group]], owner: type) -> type[Parameters]:
    """`base` with the parameters of a user's mechanisms, as the `parameters_class` of `owner`."""
    if not (new := [group for group in groups if not issubclass(base, group)]):
        return base
    added = [name for group in new for name in group.model_fields]
    refuse_repeats("parameter", [*base.model_fields, *added])
    # Under this name, pickle finds the class.
    place = {
        "__module__": owner.__module__,
        "__qualname__": f"{owner.__qualname__}.parameters_class",
    }
    return type("Parameters", (*reversed(new), base), place)


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """`{"response_min": {"2": 30}}` means `{"response_min.2": 30}`."""
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{zone}": item for zone, item in value.items()})
        else:
            flat[key] = value
    return flat


class Description(NamedTuple):
    name: str
    unit: str
    default: Any
    meaning: str
    allowed: str
    choices: tuple[str, ...]
    group: str


def describe(parameters: type[Parameters] = Parameters) -> list[Description]:
    rows = []
    for name, field in parameters.model_fields.items():
        if name != "by_zone":
            extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
            unit, group = str(extra.get("unit", "")), str(extra.get("group", "Others"))
            choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
            allowed = str(extra.get("allowed") or _allowed(field.annotation, field.metadata))
            meaning = field.description or ""
            rows.append(
                Description(
                    name,
                    unit,
                    field.get_default(call_default_factory=True),
                    meaning,
                    allowed,
                    choices,
                    group,
                )
            )
    return rows


def _allowed(annotation: Any, constraints: list[Any]) -> str:
    if annotation is bool:
        return "true or false"
    if choices := get_args(annotation):
        return f"{', '.join(map(str, choices[:-1]))} or {choices[-1]}"
    words = {"ge": "from", "gt": "above", "le": "up to", "lt": "below"}
    bounds = [
        f"{word} {getattr(constraint, bound):g}"
        for constraint in constraints
        for bound, word in words.items()
        if hasattr(constraint, bound)
    ]
    kinds = {float: "a number", int: "a whole number"}
    return " ".join([kinds.get(annotation, "the path of a table"), *bounds])
