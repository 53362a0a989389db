"""Fill a database with the years that it lacks."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from gridfall.model.grid_model import GridModel, YearFailed
from gridfall.studies.results.damage import inspect, rebuilt
from gridfall.studies.results.database import Database, open_for_writing
from gridfall.studies.results.plan import Plan, Point
from gridfall.studies.results.study import Study
from gridfall.studies.results.sweep import Sweep, stored_sweep
from gridfall.studies.statistics import Sums, mean_from
from gridfall.studies.years.blocks import Block, Outcome, work_on
from gridfall.studies.years.continuing import check_model, plan_to_go_on_with
from gridfall.studies.years.stopping import Goal, Standing
from gridfall.studies.years.workers import Workers, local_workers, worker_count

MOST_YEARS_IN_A_BLOCK = 100


class StudyInterrupted(KeyboardInterrupt):
    """Ctrl-C. `sweep` has the years that had finished, `study` its first point; else None."""

    def __init__(self, sweep: Sweep | None) -> None:
        super().__init__()
        self.sweep = sweep
        self.study: Study | None = sweep.points[0] if sweep else None


class StudyFailed(YearFailed):
    """A year failed, and has stopped the study."""

    def __init__(self, message: str, point: Point, year: int) -> None:
        super().__init__(f"At {point.label}: {message}" if point.varied else message)
        self.point, self.year = point, year


class Progress(NamedTuple):
    done: int  # years, summed over the points
    total: int  # with `until`, a forecast
    standing: Standing
    so_far: Callable[[], Sweep | None]
    noun: str = "year"


Watch = Callable[[Progress], object] | None


def simulate(
    plan: Plan,
    goal: Goal,
    *,
    model: type[GridModel] = GridModel,
    workers: int | None = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    watch: Watch = None,
    renew: bool = False,
) -> Sweep:
    """With `renew`, the years that a file of format 1 has left are simulated again."""
    pool = open_workers(workers, scheduler, goal.years * len(plan.points))
    with closing(pool), open_for_writing(out) as database:
        return Run(database, plan, goal, model, pool, watch).finish(renew)


def open_workers(workers: int | None, scheduler: str | None, years: int) -> Workers:
    count = worker_count(workers)
    if scheduler is None:
        return local_workers(min(count, years))
    from gridfall.studies.years.cluster import Cluster

    return Cluster(scheduler)


class Tally:
    """A point's running figures, for the progress and the size of blocks."""

    def __init__(self) -> None:
        self.eens, self.blackouts = Sums(), 0
        self.timed_years, self.seconds = 0, 0.0

    def add(self, eens_mwh: float, blackouts: int) -> None:
        self.eens = self.eens.with_year(eens_mwh)
        self.blackouts += blackouts


class Run:
    """One call's work on a study. The file is not changed until there is something to add."""

    def __init__(
        self,
        database: Database,
        plan: Plan,
        goal: Goal,
        model: type[GridModel],
        pool: Workers,
        watch: Watch,
    ) -> None:
        self.database, self.goal = database, goal
        self.model, self.pool, self.watch = model, pool, watch
        self.is_new, self.started = database.is_empty, False
        self.plan, self.remarks, faults = plan_to_go_on_with(database, plan, model)
        self.tallies = {point.number: Tally() for point in plan.points}
        self.settings = {point.number: point.model_settings(model) for point in self.plan.points}
        self.last_year = 0
        if not self.is_new:
            self.inspection = inspect(database, self.plan)
            self.inspection.faults.extend(faults)

    def finish(self, renew: bool = False) -> Sweep:
        try:
            self._mend(renew)
            look: int | None = self.goal.first_look
            while look:
                years, self.last_year = range(self.last_year + 1, look + 1), look
                self.fill(years)
                sweep = stored_sweep(self.database, self.plan, look)
                assert sweep
                standing = [(s.indices["eens_mwh"], s.yearly["lolf"].sum()) for s in sweep.points]
                look = self.goal.next_look(look, standing)
        except KeyboardInterrupt:
            raise StudyInterrupted(self._so_far()) from None
        assert sweep
        unmet = [] if self.goal.is_met(standing) else [self.goal.unmet(self.plan.noun)]
        sweep.remarks += self.remarks + unmet
        return sweep

    def fill(self, years: range) -> None:
        missing = {}
        for number, tally in self.tallies.items():
            lacks = np.ones(len(years), bool)
            stored = self.database.finished(number, f"year BETWEEN {years[0]} AND {years[-1]}")
            for year, *figures in self.database.rows("years", "eens_mwh, lolf", number, stored):
                lacks[year - years[0]] = False
                tally.add(*figures)
            missing[number] = years if lacks.all() else np.flatnonzero(lacks) + years[0]
        if any(len(each) < len(years) for each in missing.values()):
            self.report()
        for outcome in self.simulate(missing):
            for rows in outcome.years:
                self.tallies[outcome.point].add(rows.figures.eens_mwh, rows.figures.lolf)
            self.report()

    def simulate(self, years: Mapping[int, Sequence[int] | np.ndarray]) -> Iterator[Outcome]:
        """Simulate and store these years of each point."""
        if any(map(len, years.values())):
            self.start()
            for outcome in self.pool.map(work_on, self._blocks(years)):
                self.database.add(outcome.years)
                self.raise_failure(outcome)
                tally = self.tallies[outcome.point]
                tally.timed_years += len(outcome.years)
                tally.seconds += outcome.seconds
                yield outcome

    def start(self) -> None:
        """Make the file ready for more years."""
        if self.started:
            return
        if self.is_new:
            self.database.create(self.plan)
        else:
            check_model(self.database, self.inspection.intact, self.block)
            if self.database.is_old or not self.inspection.is_sound:
                self.database = rebuilt(self.database, self.plan, self.inspection)
        self.database.note_run(asdict(self.goal))
        self.started = True
        if self.is_new and self.pool.count > 1:
            self._compile()

    def block(self, number: int, years: Iterable[int]) -> Block:
        point, settings, seed = self.plan.points[number - 1], self.settings[number], self.plan.seed
        return Block(
            point.case, settings, seed, [*map(int, years)], self.model, number, point.schedule
        )

    def raise_failure(self, outcome: Outcome) -> None:
        if outcome.failure:
            failed, message = outcome.failure
            self.database.add_failure(outcome.point, failed, message)
            raise StudyFailed(message, self.plan.points[outcome.point - 1], failed)

    def report(self) -> None:
        if self.watch:
            tallies = self.tallies.values()
            done = sum(tally.eens.years for tally in tallies)
            standing = [(mean_from(t.eens), t.blackouts) for t in tallies if t.eens.years]
            years = self.goal.expected_years(math.ceil(done / len(tallies)), standing)
            total = max(years, self.last_year) * len(tallies)
            self.watch(Progress(done, total, standing, self._so_far, self.plan.noun))

    def _mend(self, renew: bool) -> None:
        if self.is_new:
            return self.start()
        again = self.inspection.damaged
        if not self.inspection.is_sound:
            self.start()
            self.remarks.append(
                f"{self.database.name} was damaged in {self.inspection}. It is mended: what was "
                "lost has been simulated again."
            )
        if renew:
            old = {n: self.database.finished(n, "generations IS NULL") for n in self.tallies}
            again = {n: [*again.get(n, ()), *years] for n, years in old.items()}
        done, total = 0, sum(map(len, again.values()))
        for outcome in self.simulate(again):
            done += len(outcome.years)
            if self.watch:
                self.watch(Progress(done, total, [], self._so_far, self.plan.noun))

    def _blocks(self, years: Mapping[int, Sequence[int] | np.ndarray]) -> Iterator[Block]:
        """All points advance together, so that an interrupted sweep can still compare them."""
        left = {number: each for number, each in years.items() if len(each)}
        while left:
            number = min(left, key=lambda number: left[number][0])
            size = self._block_size(self.tallies[number], sum(map(len, left.values())))
            part, left[number] = left[number][:size], left[number][size:]
            if not len(left[number]):
                del left[number]
            yield self.block(number, part)

    def _block_size(self, tally: Tally, years_left: int) -> int:
        if not tally.seconds:
            return 1
        in_time = int(self.pool.task_s * tally.timed_years / tally.seconds)
        # Small blocks at the end let several workers finish together, but each costs a commit.
        shares = 2 * self.pool.count if self.pool.count > 1 else 1
        fair_share = math.ceil(years_left / shares)
        return max(1, min(in_time, fair_share, 2 * tally.timed_years, MOST_YEARS_IN_A_BLOCK))

    def _so_far(self) -> Sweep | None:
        if self.database.is_empty or not (self.started or self.is_new or self.inspection.is_sound):
            return None
        return stored_sweep(self.database, self.plan, self.last_year or None)

    def _compile(self) -> None:
        """Once here and into the cache, or every worker would do it for itself."""
        point = self.plan.points[0]
        with suppress(YearFailed):  # the worker will meet it too, and report it
            self.model(point.case, run_seed=self.plan.seed, **self.settings[1]).step()
