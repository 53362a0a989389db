"""A trial keeps only the arrays that it may change. Here, all of them are compared."""

from contextlib import contextmanager

import pytest

from gridfall import GridModel
from gridfall.networks.operation import trial_memory
from gridfall.networks.operation.state import GridState
from gridfall.networks.physics.copies import as_bytes
from tests.grids import with_random_mechanisms


def memory_of(state):
    tables = state.arrays._asdict()
    if own := getattr(state.load_flow, "arrays", None):
        tables |= {
            f"ac {name}": each for name, each in zip(own.ac._fields, own.ac.lasting, strict=False)
        }
        tables |= {name: getattr(own, name) for name in ("progress", "sites", "machines", "parts")}
        if state.measures and not state.measures.securing:
            tables |= {f"plain {place}": each for place, each in enumerate(own.plain.lasting)}
        # `load` is only room.
        tables["sites"] = own.sites.span("column", "rise")
    del tables["movable"]
    return {name: as_bytes(each).tobytes() for name, each in tables.items()}


@pytest.fixture
def trials(monkeypatch):
    """For each trial that ends, the names of the arrays in which it has left a trace."""
    trying, traces = GridState.trying, []

    @contextmanager
    def compared(state):
        if hasattr(state.load_flow, "handle"):
            assert state.load_flow.handle  # it adds the rows of plants and stores
        before = memory_of(state)
        with trying(state):
            yield
        traces.append([name for name, now in memory_of(state).items() if now != before[name]])

    monkeypatch.setattr(GridState, "trying", compared)
    return traces


@pytest.mark.parametrize("load_flow", ["dc", "ac"])
@pytest.mark.parametrize("solved", [True, False])
def test_whatever_is_tried_is_undone(trials, load_flow, solved):
    model = GridModel("rts24", 1, hours=1, load_flow=load_flow, load_current_share=0.3)
    state, row = model.state, model.state.grid.line_ids.index
    state.switch(row("A3"), False)
    state.factorise()
    if solved:
        model.solve()
    del trials[:]
    changes = [
        lambda: None,
        lambda: state.switch(row("A11"), False),  # that splits the grid
        lambda: state.set_shift(row("A7"), 5.0),
    ]
    if load_flow == "ac":
        changes += [lambda: state.load_flow.set_tap(row("A7"), 1.1)]
        changes += [lambda: state.load_flow.change_shunt(3, 50.0)]
    for change in changes:
        with state.trying():
            change()
            if state.switched or state.reshaped:
                state.factorise()
            state.solve(1.1 * model.demand.factors[0])
    assert trials == [[]] * len(changes)


@pytest.mark.slow
@pytest.mark.parametrize("few_areas", [1, 32])
@pytest.mark.parametrize("load_flow", ["dc", "ac"])
def test_no_trial_of_an_operated_year_leaves_a_trace(trials, monkeypatch, load_flow, few_areas):
    monkeypatch.setattr(trial_memory, "FEW_AREAS", few_areas)
    model = GridModel("rts24", 1, 1, preset="operated", stress=1.15, load_flow=load_flow)
    for hour, lines in enumerate([["A23"], ["A11"], ["A25-1", "A28"], ["A2", "A7"]]):
        model.take_out(lines)
        model.run_to(100 * (hour + 1))
        model.put_back(lines)
    for seed in range(6):
        case, settings = with_random_mechanisms(seed)
        operated = {"dispatch": "hourly", "resecure_min": 30, "remedies": "all"}
        GridModel(case, 1, **settings | operated | {"load_flow": load_flow}).run_model()
    assert len(trials) > 100 and not any(trials)
