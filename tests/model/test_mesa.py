"""The model as Mesa's users meet it."""

import copy
import gc
import pickle
import runpy
import weakref
from pathlib import Path

import mesa
import pytest

from gridfall import GridfallError, GridModel
from gridfall.agents import Generator, GridAgent, Line, Load, Operator, Relay
from tests.grids import seeded, two_buses, with_random_mechanisms, year_of

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("processes", [1, 2])
@pytest.mark.slow
def test_each_batch_run_row_is_one_whole_year(processes):
    sweep = {"case": "rts24", "response_min": [5, 30], "run_seed": range(2), "stress": 1.1}
    rows = mesa.batch_run(GridModel, sweep, number_processes=processes, display_progress=False)
    assert len(rows) == 4 and sum(row["lolf"] for row in rows) > 0
    for row in rows:
        model = GridModel("rts24", row["run_seed"], stress=1.1, response_min=row["response_min"])
        model.run_to(8736)
        assert (row["eens_mwh"], row["lole_h"], row["lolf"]) == model.result().total


def test_a_profile_of_many_years_fits_the_default_number_of_steps():
    case = two_buses(load_mw=350, profile=[0.1] * 179_999 + [1])
    sweep = {"case": case, "load_noise": 0, "load_step_min": 60, "line_limits": False}
    (row,) = mesa.batch_run(GridModel, sweep, display_progress=False)
    assert row["eens_mwh"] == pytest.approx(10)


def test_seeds():
    assert GridModel("rts24", rng=7).run_seed == 7
    assert GridModel("rts24", run_seed=3, rng=7).run_seed == 3
    assert len({GridModel("rts24").run_seed for _ in range(3)}) > 1


def test_all_five_kinds_are_mesa_agents_with_ids_of_their_own():
    model = GridModel("rts24")
    counts = {kind: len(agents) for kind, agents in model.agents_by_type.items()}
    assert counts == {Line: 38, Relay: 38, Generator: 33, Load: 17, Operator: 1}
    extra = mesa.Agent(model)
    assert len({agent.unique_id for agent in model.agents}) == extra.unique_id == 128


def test_a_model_is_freed():
    model = GridModel("rts24")
    model.step()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_a_new_kind_of_agent_sees_current_flows_and_a_failing_year_names_itself():
    class Meter(GridAgent):
        def start(self):
            self.model.after(30.5, self.read)

        def read(self):
            raise RuntimeError(f"{self.model.lines[0].flow_mw:.0f} MW")

    class Metered(GridModel):
        def create_agents(self):
            super().create_agents()
            Meter(self, "meter")

    case = two_buses(profile=[hour / 100 for hour in range(50)], load_mw=200)
    model = Metered(case, 5, 7, load_noise=0, load_step_min=60)
    with pytest.raises(GridfallError, match=r"Year 7 of seed 5 failed at hour 30.5.*: 30 MW"):
        model.run_model()


def test_the_example_adds_a_relay_rule(capsys):
    example = runpy.run_path(str(EXAMPLES / "definite_time_relay.py"))
    model = example["DefiniteTimeModel"](two_buses(), 1, hours=1, response_min=30)
    model.take_out(["L1"])
    model.run_model()
    assert [e.time_h * 60 for e in model.events if e.kind == "trip"] == [pytest.approx(20)]
    example["main"](years=2)
    assert "definite time" in capsys.readouterr().out


def test_ctrl_c_inside_compiled_code_is_no_failed_year():
    def interrupted():
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    model = GridModel(two_buses())
    model.after(1, interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.step()


def test_mesas_own_generators_differ_by_year_and_repeat_by_seed():
    def draws(seed, year):
        model = GridModel("rts24", seed, year)
        return model.random.random(), model.rng.random()

    assert draws(1, 1) == draws(1, 1)
    assert len({*draws(1, 1), *draws(1, 2), *draws(2, 1)}) == 6


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*iterations.*:DeprecationWarning")
def test_iterations_under_one_seed_are_its_years():
    settings = {"case": "rts24", "run_seed": 5, "stress": 1.3}
    rows = mesa.batch_run(GridModel, settings, iterations=2, display_progress=False)
    years = [year_of("rts24", 5, year=year, stress=1.3).eens_mwh for year in (1, 2)]
    assert [row["eens_mwh"] for row in rows] == years and years[0] != years[1]
    with pytest.warns(UserWarning, match="repeats"):
        mesa.batch_run(GridModel, settings | {"year": 3}, iterations=2, display_progress=False)


@seeded(12)
def test_a_copy_goes_on_as_the_original_does(seed):
    duplicate = [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))][seed // 3 % 2]
    case, settings = with_random_mechanisms(seed)
    model = GridModel(case, seed, **settings)
    model.run_to(20)
    twin = duplicate(model)
    twin.run_model()
    assert model.sim_time == 20
    model.run_model()
    assert twin.events == model.events and twin.result() == model.result()


@pytest.mark.skipif(not hasattr(mesa.Model, "observe"), reason="This Mesa has no signals.")
def test_mesas_own_signals_still_reach_a_subscriber():
    from mesa.experimental.mesa_signals import ObservableSignals

    model, heard = GridModel("rts24", 1), []

    def hear(message):
        heard.append(message)

    model.observe("time", ObservableSignals.CHANGED, hear)
    model.step()
    assert heard
