"""What a comparison of cases has shown, in figures, tables and sentences."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from gridfall.agents.schedule.planning import INSECURE
from gridfall.errors import InputError
from gridfall.estimates import Estimate
from gridfall.networks.physics.arrays import Floats
from gridfall.studies.diagnosis.money import net_benefit, why_operation_is_free
from gridfall.studies.results import summaries
from gridfall.studies.results.remarks import TOO_FEW
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep
from gridfall.studies.statistics import FEW_BLACKOUTS, is_significant
from gridfall.text import Summary, count, listed, rounded

MOST_TOLD = 3  # cases that get a sentence of their own


def _unless_on_few(notes: list[str]) -> list[str]:
    """`certainty` says once, for all cases, whether too few blackouts were seen."""
    return [note for note in notes if not note.endswith(TOO_FEW)]


def _money_interval(net: Estimate) -> str:
    """To the digits of the net benefit beside it, which would else seem to lie outside."""
    if net.ci95[0] == net.ci95[1]:
        return "alike in all years"
    ends = (rounded(end, 3) for end in net.ci95)
    return summaries.TOO_WIDE if summaries.is_too_wide(net) else " to ".join(ends)


class Comparison:
    """What `compare_cases` gives. `Comparison(load_sweep(FILE))` reads a stored one."""

    def __init__(self, sweep: Sweep) -> None:
        if not sweep.terms:
            raise InputError("This study is no comparison. `gridfall compare` makes one.")
        self.sweep, self.points, self.years = sweep, sweep.points, sweep.years
        self.base, self.voll = sweep.points[0], sweep.terms["voll"]
        self.reference = sweep.point(sweep.terms["reference"])
        """What the measures are weighed against: the base, or the base with what is given."""

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.points)} cases, {self.years} years each>"

    @cached_property
    def differences(self) -> dict[str, dict[str, Estimate]]:
        """For each case but the base, by its label: its indices less those of the base."""
        return {study.label: self.sweep.difference(study) for study in self.points[1:]}

    @cached_property
    def net_benefits(self) -> dict[str, Estimate]:
        """Of each candidate with a cost, a year, against the reference. They need `voll`."""
        return {
            study.label: net_benefit(self._damage(self.reference), self._damage(study), cost)
            for study in self._options
            if self.voll and (cost := self._side(study)["cost"]) is not None
        }

    @property
    def warnings(self) -> list[str]:
        return [*self.sweep.terms["doubts"], *_unless_on_few(self.sweep.warnings)]

    @property
    def notes(self) -> list[str]:
        notes = [*self.sweep.terms["doubts"], *_unless_on_few(self.sweep.notes)]
        notes += self.sweep.terms["notes"]
        priced = any(self._side(study)["cost"] is not None for study in self._options)
        if priced and not self.voll:
            notes.append("The costs were not weighed. Give a value of lost load with --voll.")
        if self.voll and not priced:
            notes.append("No candidate has a cost, so there is no net benefit to show.")
        return notes + [self._why_free] * bool(self.net_benefits and self._why_free)

    @property
    def question(self) -> str:
        labels = [f"“{study.label}”" for study in self.points[1:]]
        others = (
            listed(labels) if len(labels) <= MOST_TOLD else f"each of {len(labels)} other cases"
        )
        if self.reference is not self.base and self._options:
            return (
                f"What does “{self.reference.label}” do to the reliability of {self.base.label}, "
                "and what should be built with it?"
            )
        worth = ", and what is worth its cost" * bool(self.net_benefits)
        return f"How does the reliability change from {self.base.label} to {others}{worth}?"

    @property
    def answer(self) -> list[str]:
        """A sentence for what is given, one for each of the most telling cases, and the money."""
        told = sorted(self._options, key=lambda study: study.indices["eens_mwh"].mean)
        if len(told) > MOST_TOLD:
            told = [*told[: MOST_TOLD - 1], told[-1]]
        given = [self.reference] * (self.reference is not self.base)
        return [*map(self._effect, (*given, *told)), *self._on_money()]

    @property
    def certainty(self) -> str:
        seen = [len(study.blackout_table) for study in self.points]
        between = f"{min(seen):,} to {max(seen):,}" if min(seen) < max(seen) else f"{seen[0]:,}"
        text = (
            f"Each case met the same failures and the same demand in {count(self.years, 'year')}, "
            f"and had {between} blackouts. "
        )
        if max(seen) < FEW_BLACKOUTS:
            return f"{text}That is too few to be sure of any difference: run more years."
        text += (
            "Each range holds the true difference with 95% confidence, and allows for chance "
            "alone. Four times the years would halve it."
        )
        few = [f"“{s.label}”" for s, n in zip(self.points, seen, strict=True) if n < FEW_BLACKOUTS]
        return text + (f" Too few were seen to trust the level of {listed(few)}." if few else "")

    def summaries(self) -> list[Summary]:
        """The cases and their differences, the money, and what each case changes."""
        changes = [(s.label, self._side(s)["changes"] or "nothing") for s in self.points[1:]]
        tables = self._sides(), self._money(), Summary("", ("Case", "What differs"), changes)
        return [table for table in tables if table.rows]

    def to_json(self) -> dict[str, Any]:
        differences = []
        for study in self.points[1:]:
            side, net = self._side(study), self.net_benefits.get(study.label)
            head = {"point": study.point, "case": study.label, "changes": side["changes"]}
            indices = {key: each.to_json() for key, each in self.differences[study.label].items()}
            money = {"cost_per_year": side["cost"], "net_benefit": net and net.to_json()}
            differences.append(head | indices | money)
        own = {"differences": differences, "reference": self.reference.point, "voll": self.voll}
        return self.sweep.to_json() | own | {"answer": self.answer, "notes": self.notes}

    def against(self, study: Study) -> Study:
        return self.reference if study.point > self.reference.point else self.base

    @property
    def _options(self) -> list[Study]:
        return [study for study in self.points[1:] if study is not self.reference]

    def _side(self, study: Study) -> dict[str, Any]:
        return dict(self.sweep.terms["sides"][study.point - 1])

    @cached_property
    def _why_free(self) -> str:
        return why_operation_is_free(self.points)

    def _damage(self, study: Study) -> Floats:
        fuel = 0.0 if self._why_free else study.tally_by_year("operating_cost")
        return study.sample(self.voll * study.yearly["eens_mwh"].to_numpy(float) + fuel)

    def _effect(self, study: Study) -> str:
        other = self.against(study)
        change = self.sweep.difference(study, other)
        eens, name = change["eens_mwh"], f"“{study.label.removeprefix('+ ')}”"
        name = f"Adding {name}" if other is not self.base else name
        before, after = (rounded(each.indices["eens_mwh"].mean, 3) for each in (other, study))
        if eens.mean == eens.stderr == 0:
            text = f"{name} changes the energy that is not served in none of these years"
        elif is_significant(eens):
            verb = "raises" if eens.mean > 0 else "lowers"
            low, high = (rounded(end) for end in sorted(map(abs, eens.ci95)))
            text = (
                f"{name} {verb} the energy that is not served from {before} to {after} MWh a year; "
                f"the true change lies between {low} and {high} MWh"
            )
        else:
            text = (
                f"{name} takes the energy that is not served from {before} to {after} MWh a year, "
                "which is no more than chance could do"
            )
        if not self._why_free and is_significant(fuel := change["operating_cost"]):
            way = "rises" if fuel.mean > 0 else "falls"
            text += f". The operating cost {way} by {rounded(abs(fuel.mean))} a year"
        insecure = [note for note in study.notes if note.startswith(INSECURE)]
        return " ".join([f"{text}.", *(note for note in insecure if note not in other.notes)])

    def _on_money(self) -> Iterator[str]:
        ranked = sorted(self.net_benefits.items(), key=lambda pair: -pair[1].mean)
        if not ranked:
            return
        valued = f"At {self.voll:,.12g} for each MWh that is not served"
        paying = [pair for pair in ranked if pair[1].ci95[0] > 0]
        if not paying:
            yield f"{valued}, no measure is shown to be worth its cost."
        else:
            label, net = paying[0]
            low, high = map(rounded, net.ci95)
            yield (
                f"{valued}, “{label.removeprefix('+ ')}” pays best of those that are shown to pay: "
                f"{rounded(net.mean)} a year after its cost, or between {low} and {high}."
            )
        if (label := ranked[0][0]) not in dict(paying) and ranked[0][1].mean > 0:
            yield f"“{label.removeprefix('+ ')}” seems to pay best, and more years would tell."

    def _sides(self) -> Summary:
        rows = []
        for study in self.points:
            change = self.sweep.difference(study, self.against(study))["eens_mwh"]
            cells = summaries.difference_cells(change) if study.point > 1 else ("",) * 3
            levels = (summaries.figure(study.indices[key]) for key in ("lolf", "eens_mwh"))
            rows.append((study.label, *levels, *cells))
        title = f"The same {count(self.years, 'year')} of each case"
        if self.reference is not self.base and self._options:
            title += f"; a row with + comes on top of “{self.reference.label}”"
        columns = ("Case", ">Blackouts/yr", ">EENS MWh/yr", ">Change", ">95% interval", "Verdict")
        return Summary(title, columns, rows)

    def _money(self) -> Summary:
        rows = []
        for study in self._options:
            if net := self.net_benefits.get(study.label):
                change = self.sweep.difference(study, self.reference)
                fuel = [] if self._why_free else [-change["operating_cost"].mean]
                amounts = -self.voll * change["eens_mwh"].mean, *fuel, self._side(study)["cost"]
                cells = (rounded(each, 3) for each in (*amounts, net.mean))
                rows.append((study.label, *cells, _money_interval(net)))
        gains = (">Loss avoided", *[">Operation saved"] * (not self._why_free))
        columns = ("Measure", *gains, ">Cost", ">Net benefit", ">95% interval")
        return Summary("Money, per year", columns, rows)
