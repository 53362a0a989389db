"""The contract with Gymnasium, and the episodes."""

import copy
import pickle
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from gridfall import GridfallError, GridModel, InputError, run_cascade
from gridfall.agents import Operator
from tests.grids import story, trip_at, two_buses
from tests.learning.playing import at_random, frail, make, named, overloaded, play

STORMY = {"episode": "storm", "storms_per_year": 4, "hours": 6}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ask": "needed", "observation": "vector"},
        {"episode": "week", "observation": "graph", "actions": "continuous"},
        {"episode": "week", "ask": "needed"},
        STORMY,
    ],
    ids=str,
)
def test_gymnasium_accepts_it(settings):
    check_env(make(**settings))


@pytest.mark.parametrize("ask", ["steps", "needed"])
@pytest.mark.parametrize(
    "physics", [{}, {"relay": "delayed"}, pytest.param({"preset": "full"}, marks=pytest.mark.slow)]
)
def test_doing_nothing_in_a_disturbance_is_having_no_operator(ask, physics):
    env, losses = make(ask=ask, order=10, step_min=25, **physics), []
    for seed in range(6):
        losses.append(play(env, seed=seed)[-1][4]["unserved_mwh"])
        episode = env.episode
        alone = run_cascade(
            "rts24", episode.outages, 3, episode.run_seed, operator=False, **physics
        )
        assert losses[-1] == pytest.approx(alone.unserved_mwh, rel=1e-12)
        assert env.model.events == list(alone.events)
    assert any(losses)


@pytest.mark.parametrize(
    "settings",
    [
        {"episode": "week", "ask": "needed"},
        {"episode": "week", "step_min": 175, "actions": "continuous"},
        {"episode": "storm", "step_min": 175},
    ],
    ids=str,
)
def test_doing_nothing_in_a_year_is_having_no_operator(settings):
    grid, case = {"storms_per_year": 100, "load_step_min": 30}, frail()
    env, losses = make(case, hours=48, **settings, **grid), []
    for seed in 1, None, None:  # the later ones are cut from the year that was kept
        losses.append(play(env, seed=seed)[-1][4]["unserved_mwh"])
        episode = env.episode
        alone = GridModel(case, episode.run_seed, episode.year, operator=False, **grid)
        alone.run_to(episode.start_h)
        before_mwh = alone.eens_mwh
        alone.run_to(episode.end_h)
        assert losses[-1] == pytest.approx(alone.eens_mwh - before_mwh, rel=1e-9, abs=1e-9)
        assert story(env.model.events, "trip") == story(alone.events, "trip")
    assert any(losses)


def test_the_built_in_operator_plays_the_same_episode():
    env = make(relay="delayed")
    env.reset(options={"outages": "A25-1,A25-2", "run_seed": 1})
    cascade = run_cascade("rts24", "A25-1,A25-2", seed=1, relay="delayed")
    assert env.built_in_score().lost_mwh == pytest.approx(cascade.unserved_mwh)
    assert (
        0
        < cascade.unserved_mwh
        != play(env, outages="A25-1,A25-2", run_seed=1)[-1][4]["unserved_mwh"]
    )


def test_a_storm_episode_begins_as_a_storm_breaks_out():
    env = make(**STORMY)
    starts = set()
    for seed in 1, None, None:
        observation, _ = env.reset(seed=seed)
        onsets_h = [event.time_h for event in env.model.events if event.kind == "storm"]
        assert onsets_h[-1] == env.episode.start_h and observation["exposed"].any()
        starts.add(env.episode)
    assert len(starts) == 3


def test_weeks_come_from_all_seasons_and_go_on_into_the_next_year():
    env = make(episode="week", hours=2000, ask="needed", line_failures=False, stress=0.5)
    env.reset(options={"start_h": 3000, "run_seed": 5})
    episodes = [env.episode]
    for _ in range(2):
        env.reset()
        episodes.append(env.episode)
    assert [(e.run_seed, e.year, e.start_h // 100) for e in episodes] == [
        (5, 1, 30),
        (5, 1, 50),
        (5, 2, pytest.approx(2.5, abs=0.5)),
    ]


def test_an_alarm_from_the_run_up_is_handed_over():
    year = {"episode": "week", "contingencies": None, "ask": "needed", "load_noise": 0}
    env = overloaded(two_buses(lines=1), **year)
    _, info = env.reset(options={"start_h": 5})
    assert info["asked"] and info["time_h"] == 5.25
    assert env.built_in_score().lost_mwh == pytest.approx(20 * 0.75)  # 150 - 90 - 40 MW are shed


@pytest.mark.parametrize(
    "settings",
    [{"order": 3}, pytest.param({**STORMY, "actions": "continuous"}, marks=pytest.mark.slow)],
    ids=str,
)
def test_one_seed_gives_one_episode_also_after_pickling(settings):
    env = make(**{"step_min": 20, "hours": 2, **settings, "levers": ["redispatch", "shedding"]})
    fresh = pickle.loads(pickle.dumps(env))
    play(env, seed=7)
    steps = play(env, at_random(env), seed=3)
    assert data_equivalence(steps, play(fresh, at_random(fresh), seed=3), exact=True)
    assert not data_equivalence(steps, play(fresh, at_random(fresh), seed=4))

    _, info = env.reset(seed=3)
    env.step(at_random(env)(None, info))  # so an order is on its way
    twins = env, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    rests = [[*(twin.step(twin.do_nothing) for _ in range(4)), twin.reset()] for twin in twins]
    assert all(data_equivalence(rests[0], rest, exact=True) for rest in rests[1:])


@pytest.mark.slow
@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_workers_play_the_same_episodes(context):
    settings = {"case": "rts24", "order": 3, "hours": 1}
    runs = []
    for mode, options in ("sync", {}), ("async", {"context": context}):
        envs = gymnasium.make_vec("gridfall/Operator-v0", 2, mode, options, **settings)
        envs.action_space.seed(1)
        runs.append(
            [envs.reset(seed=5), *(envs.step(envs.action_space.sample()) for _ in range(15))]
        )
        envs.close()
    assert data_equivalence(*runs, exact=True)
    assert np.array_equal(runs[1][0][0]["loading"][1], make(**settings).reset(seed=6)[0]["loading"])


def test_play_goes_on_when_the_grid_splits():
    env = overloaded(**trip_at(1.2), hours=0.5)
    steps = play(env)
    assert [step[2:4] for step in steps] == [(False, False), (False, False), (False, True)]
    assert steps[0][0]["islanded"].tolist() == [0, 1]
    assert steps[-1][4]["unserved_mwh"] == pytest.approx(110 * 0.5)
    with pytest.raises(GridfallError, match="Call reset"):
        env.step(0)


def test_the_three_forms_hold_the_same_and_agree_with_a_hand_calculation():
    arrays, vector, graph = (
        overloaded(observation=form).reset(seed=1)[0] for form in ("arrays", "vector", "graph")
    )
    assert {name: pytest.approx(each.tolist()) for name, each in arrays.items() if each.any()} == {
        "demand_pu": [0, 1.5],
        "generation_pu": [1.5, 0],
        "spare_pu": [1.5, 0.4],
        "voltage_pu": [1, 1],
        "loading": [0, 1.5],
        "flow_pu": [0, 1.5],
        "closed": [0, 1],
        "out": [1, 0],
    }
    assert np.array_equal(vector, np.concatenate(list(arrays.values())))
    assert np.array_equal(vector, np.r_[graph.nodes.T.ravel(), graph.edges.T.ravel()])
    assert graph.edge_links.tolist() == [[0, 1], [0, 1]]


def test_skipped_load_steps_leave_no_stale_observation():
    year = {"episode": "week", "hours": 24, "step_min": 45, "observation": "vector"}
    skipping, plain = (play(make(**year, look_ahead=ahead), seed=2) for ahead in (True, False))
    assert np.allclose([step[0] for step in skipping], [step[0] for step in plain], atol=1e-5)


def test_nothing_that_a_learner_gets_tells_of_the_trip_levels():
    """Opening L2 takes L3 to 120%, at which it trips under some seeds only."""
    env = overloaded(two_buses(lines=3, load_mw=120), trip_min=1, trip_max=1.4, step_min=30)
    seen, trips = [], set()
    for run_seed in range(8):
        first = env.reset(options={"run_seed": run_seed})
        seen.append((first, vars(env.try_out(named(env, "open L2")))))
        env.step(named(env, "open L2"))
        trips.add(any(event.kind == "trip" for event in env.model.events))
    assert trips == {True, False}
    assert all(data_equivalence(seen[0], other, exact=True) for other in seen)


class Slow(Operator):
    def response_time_h(self):
        return 2 * super().response_time_h()


class SlowModel(GridModel):
    operator_class = Slow


class AssistedModel(GridModel):
    def create_agents(self):
        super().create_agents()
        if self.parameters.operator:
            self.after(0, lambda: self.act("shed B 60"))


def test_whatever_else_serves_only_with_the_operator_gives_way_to_the_learner():
    env = overloaded(model=AssistedModel)
    assert play(env)[-1][4]["unserved_mwh"] == 0
    assert env.built_in_score().lost_mwh == pytest.approx(60)


def test_a_users_model_keeps_its_delays():
    assert overloaded(model=SlowModel, ask="needed").reset()[1]["time_h"] == 0.5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"episode": "month"}, "disturbance, week and storm"),
        ({"levers": ["magic"]}, "redispatch, shedding and switching"),
        ({"levers": []}, "redispatch, shedding and switching"),
        ({"step_min": 0}, "step_min=0"),
        ({"hours": "long"}, "hours='long'"),
        ({"order": 99}, "38 lines"),
        ({"episode": "week", "order": 2}, "disturbance"),
        ({"episode": "week", "hours": 9000}, "8736"),
        ({"episode": "storm"}, "storms_per_year above 0"),
        ({"contingencies": {"a": "nowhere"}}, "Contingency 'a'"),
        ({"line_limits": False}, "line_limits=true"),
        ({"year": 3}, "Unknown parameter 'year'"),
        ({"reward": 1}, "function"),
        ({"model": int}, "subclass of GridModel"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        make(**settings).reset()


def test_bad_calls():
    env = make()
    with pytest.raises(GridfallError, match="Call reset first"):
        env.step(0)
    with pytest.raises(InputError, match="Did you mean 'outages'"):
        env.reset(options={"outage": "A1"})
    env.reset()
    with pytest.raises(InputError, match="whole number"):
        env.step("open A1")


@pytest.mark.slow
def test_without_the_extra_only_its_own_parts_refuse(tmp_path):
    code = """
import sys
sys.modules.update(gymnasium=None, pettingzoo=None, pyarrow=None)
import gridfall, gridfall.cli
print(gridfall.run_cascade("rts24", "A1").unserved_mwh)
try:
    import gridfall.learning
except ImportError as error:
    print(error)
gridfall.cli.main(["dataset", "rts24", "--out", "a.parquet"])
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.startswith("0.0\ngridfall.learning needs gymnasium and pettingzoo")
    assert done.returncode == 2 and "pip install pyarrow" in done.stderr
