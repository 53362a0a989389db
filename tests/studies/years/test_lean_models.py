"""The lean model of a study is `GridModel` in all that shows."""

from gridfall import GridModel, run_study
from gridfall.studies.years.blocks import Block, run_block
from tests.grids import seeded, with_random_mechanisms, year_of


@seeded(15)
def test_a_block_gives_the_results_of_single_models(seed):
    case, settings = with_random_mechanisms(seed)
    block = Block(case=case, seed=seed, years=[1, 2], model=GridModel, parameters=settings)
    alone = [year_of(case, seed, year=year, **settings).result() for year in (1, 2)]
    assert run_block(block) == alone


def test_a_subclass_keeps_its_weekly_steps_and_its_agent_sets():
    weeks = []

    class Weekly(GridModel):
        def step(self):
            super().step()
            weeks.append(len(self.agents.select(agent_type=self.line_class)))

    run_study("rts24", 1, seed=1, model=Weekly)
    assert weeks == [38] * 52
