"""What a study simulates: its points and its seed. The number of years is no part of that."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gridfall.agents.fields import FILE_UNIT
from gridfall.agents.registry import BUILT_IN
from gridfall.agents.vocabulary import Vocabulary
from gridfall.agents.weather.calendar import year_or_sample
from gridfall.errors import InputError, whole_number
from gridfall.model import calm
from gridfall.model.grid_model import GridModel
from gridfall.model.loading import reference_of
from gridfall.model.parameters import Parameters, describe, flatten
from gridfall.networks.case import Case
from gridfall.networks.case.attachments import SERIES
from gridfall.networks.operation.planning.hourly.cache import remember
from gridfall.networks.operation.remedies.simplex import FEW_ROWS
from gridfall.networks.preparation.load import load_case
from gridfall.text import as_assignments, as_typed

MAX_POINTS = 10_000
MOST_DOUBTED_POINTS = 100

Variation = Mapping[str, Any] | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Point:
    """One setting of the parameters."""

    number: int  # from 1
    case: Case
    settings: dict[str, Any]  # every parameter that existed when the study began
    varied: dict[str, Any]
    dispatch: str
    notes: tuple[str, ...]
    declared: dict[str, Any] = field(default_factory=dict)
    """Of a user's model: where its class was, and the event kinds and loss causes that it adds."""
    schedule: bytes | None = field(default=None, repr=False)  # the hourly plan, packed

    @property
    def is_unregulated(self) -> bool:
        """Whether it began in AC before there was voltage regulation. It goes on without."""
        return self.settings.get("load_flow") == "ac" and "regulation" not in self.settings

    @property
    def former_rules(self) -> dict[str, Any]:
        """The settings that stand for how Gridfall worked before they existed."""
        rules: dict[str, Any] = {"regulation": False} if self.is_unregulated else {}
        earlier = {"simplex_rows": FEW_ROWS, "ties": "rows"}
        return rules | {key: value for key, value in earlier.items() if key not in self.settings}

    def model_settings(self, model: type[GridModel] = GridModel) -> dict[str, Any]:
        """What a model of this point is made with. It has that model use the point's plan."""
        remember(self.schedule)
        settings = self.own_settings(model) | self.former_rules
        if settings.get("dispatch", "auto") == "auto" and self.case.attached.keys() & set(SERIES):
            return settings | {"dispatch": self.dispatch}  # what auto has meant when it began
        return settings

    def own_settings(self, model: type[GridModel] = GridModel) -> dict[str, Any]:
        """The settings without table files: the case holds those, wherever the files have gone."""
        files = {row.name for row in describe(model.parameters_class) if row.unit == FILE_UNIT}
        return {key: value for key, value in self.settings.items() if key not in files}

    @property
    def parameters(self) -> Parameters:
        """Those that Gridfall's own model knows; `settings` has a subclass's too."""
        settings, known = self.own_settings() | self.former_rules, Parameters.model_fields
        return Parameters.parse({k: v for k, v in settings.items() if k.partition(".")[0] in known})

    @property
    def label(self) -> str:
        return str(self.varied.get("case") or as_assignments(self.varied))


@dataclass(frozen=True)
class Plan:
    points: tuple[Point, ...]
    seed: int
    model: str = GridModel.__name__
    rare: bool = False  # its years are sketched, chosen and weighted
    terms: dict[str, Any] = field(default_factory=dict)
    """Of a comparison of cases: their changes and costs. No simulated year depends on these."""

    @property
    def noun(self) -> str:
        """What one of its runs is called: a year, or a sample of an event."""
        return year_or_sample(self.points[0].case)

    def check_model(self, model: type[GridModel]) -> None:
        """A file holds only the name of its model class, and that never causes an import."""
        if model.__name__ == self.model:
            return
        if self.model == GridModel.__name__:
            raise InputError("This study was simulated with Gridfall's own model. Give no --model.")
        reference = self.points[0].declared.get("model", f"MODULE:{self.model}")
        raise InputError(
            f"This study was simulated with the model class {self.model}, whose code is not in the "
            f"file. If you trust that code, give --model {reference}, or in Python "
            f"model={self.model}."
        )

    def differences(self, asked: "Plan", model: type[GridModel]) -> list[str]:
        """How this stored plan differs from another. A parameter it lacks is at its default."""
        heads = {
            "seed": (self.seed, asked.seed),
            "model": (self.model, asked.model),
            "number of points": (len(self.points), len(asked.points)),
        }
        found = [f"its {what} is {a}, not {b}" for what, (a, b) in heads.items() if a != b]
        if self.rare != asked.rare:
            found.append(f"it was made {'with' if self.rare else 'without'} --rare")
        if len(self.points) != len(asked.points):
            return found
        defaults = model.parameters_class().to_dict()
        for stored, new in zip(self.points, asked.points, strict=True):
            if stored.case.fingerprint != new.case.fingerprint:
                other = "other data" if stored.case.name == new.case.name else stored.case.name
                found.append(f"its case is {other}, not this {new.case.name}")
            before, now = (defaults | point.own_settings(model) for point in (stored, new))
            for key in stored.former_rules:
                del before[key], now[key]
            for key in before | now:
                if before.get(key) != now.get(key):
                    was, wanted = (as_typed(each.get(key, "unset")) for each in (before, now))
                    found.append(f"its {key} is {was}, not {wanted}")
        return list(dict.fromkeys(found))


def make_plan(
    case: Any,
    vary: Variation,
    seed: int,
    model: type[GridModel],
    parameters: Mapping[str, Any],
    doubting: bool = True,
) -> Plan:
    """Builds the model of every point, so that bad input is found before any work is done."""
    seed, case = whole_number("seed", seed, least=0), load_case(case)
    varied_points = combinations(vary)
    names = list(dict.fromkeys(name for combination in varied_points for name in combination))
    points: dict[str, Point] = {}
    for number, combination in enumerate(varied_points, start=1):
        given = flatten(parameters) | combination
        model.parameters_class.parse(given)  # the model alone would take `hours` or `year` too
        trial = model(case, run_seed=seed, **given)
        settings = trial.parameters.to_dict()
        varied = {name: settings.get(name, settings[name.partition(".")[0]]) for name in names}
        doubt = [calm_doubt(trial)] if doubting and number <= MOST_DOUBTED_POINTS else []
        notes = *doubt, *trial.case.notes, *trial.dispatch.notes, *trial.notes
        notes = tuple(dict.fromkeys(filter(None, notes)))
        schedule = trial.plan.packed if trial.plan and not trial.plans_each_year else None
        point = Point(
            number,
            trial.case,
            settings,
            varied,
            trial.dispatch.rule,
            notes,
            _declared(trial),
            schedule,
        )
        if points.setdefault(repr(varied), point) is not point:
            raise InputError(f"The sweep has {point.label} twice. Give each value once.")
    return Plan(tuple(points.values()), seed, model.__name__)


def calm_doubt(model: GridModel) -> str:
    """What to say first if a year with these settings has trouble although nothing fails."""
    given = model.parameters.changed().items()
    usual = Parameters.model_fields.keys() - model.registry.tables.keys()
    settings = {key: value for key, value in given if key.partition(".")[0] in usual}
    settings |= calm.NOTHING_FAILS | {"dispatch": model.dispatch.rule}
    return calm.doubt_about(GridModel(model.case, model.run_seed, 1, **settings))


def _declared(model: GridModel) -> dict[str, Any]:
    """A user's model may bring kinds and causes of its own, and a case's schemes their causes."""
    if type(model) is GridModel and "schemes" not in model.case.attached:
        return {}
    causes = map(model.vocabulary.cause, model.loss_causes)
    own = Vocabulary(model.vocabulary.kinds.values(), causes).beyond(BUILT_IN.vocabulary)
    named = {} if type(model) is GridModel else {"model": reference_of(type(model))}
    return named | own.to_json()


def combinations(vary: Variation) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping):
        if not vary or not all(isinstance(each, Mapping) for each in vary):
            raise InputError('Give what to vary as in {"stress": [1, 1.2]}, or as a list of dicts.')
        return [flatten(each) for each in vary]
    lists = {
        name: list(values) if isinstance(values, Iterable) and type(values) is not str else [values]
        for name, values in flatten(vary).items()
    }
    for name, values in lists.items():
        if not values:
            raise InputError(f"{name} is to vary, but has no values.")
    product = list(itertools.islice(itertools.product(*lists.values()), MAX_POINTS + 1))
    if len(product) > MAX_POINTS:
        raise InputError(f"The sweep has more than {MAX_POINTS:,} points. Vary fewer values.")
    return [dict(zip(lists, values, strict=True)) for values in product]
