import math

import pytest

from gridfall import InputError, explain_study, run_study
from gridfall.agents import Event
from gridfall.estimates import Estimate
from gridfall.model.results import Blackout
from gridfall.studies.diagnosis.chains import Reading
from gridfall.studies.diagnosis.tally import Risk
from gridfall.studies.results.replay import replay_blackout
from tests.grids import (
    grid,
    line,
    random_grid,
    random_settings,
    seeded,
    trip_at,
    two_buses,
    unit,
)
from tests.planted import STEADY, frail_unit, weak_twin, with_farm


def test_it_names_the_planted_chain_its_starter_and_its_spreader():
    study = run_study(weak_twin(), 20, **STEADY)
    found = explain_study(study)
    (chain,) = found.chains
    assert chain.story == (
        "Line strong fails. Line weak trips. The grid splits, and an island cannot serve its load."
    )
    assert (chain.risk.share.mean, chain.risk.per_year) == (1, study.indices["lolf"])
    assert found.starters[0].component == ("line", "strong")
    assert [role.component.id for role in found.spreaders] == ["weak"]
    assert [(link.lost, link.trips) for link in found.links] == [("strong", "weak")]
    assert replay_blackout(study, chain.worst).blackout.size_mwh == max(
        blackout.size_mwh for blackout in study.blackouts
    )


def test_it_names_the_line_for_which_the_operator_sheds_load():
    (chain,) = explain_study(run_study(weak_twin(), 5, **STEADY | trip_at(2))).chains
    assert chain.story == "Line strong fails. The operator sheds load to relieve line weak."


def test_it_names_a_frail_unit():
    found = explain_study(run_study(frail_unit(), 10, **STEADY))
    assert found.chains[0].story == "Unit big is out. Demand exceeds the capacity that is left."
    assert found.starters[0].component == ("generator", "big")
    assert not found.links


def test_it_tells_towers_and_hidden_failures():
    tower = {"id": "T", "lines": "L1", "failures_per_year": 500, "repair_h": 1}
    case = two_buses(load_mw=80).with_tables(common_mode=[tower])
    found = explain_study(run_study(case, 4, hidden_failure=1, **STEADY))
    assert "T fails. Line L2 trips wrongly. The grid splits" in found.chains[0].story
    assert found.starters[0].component.id == "T"
    assert [link.trips for link in found.links] == ["L2"]


def test_kinds_of_event_that_it_does_not_know_become_part_of_the_chain():
    rows = [
        ("quake", "ground", "", "shakes", ()),
        ("sabotage", "line", "a", "is cut", (0,)),
        ("trip", "line", "b", "trips wrongly", (1,)),
        ("loss_splitting", "load", "", "is unserved", (2,)),
    ]
    chain = tuple(Event(n, 1.0, *row[:4], "", row[4], None) for n, row in enumerate(rows))
    reading = Reading(Blackout(1, 1.0, 1.0, 5.0, 5.0, {"splitting": 5.0}, chain, ()))
    assert reading.course.others == (("quake", "ground"), ("sabotage", "line a"))
    assert (reading.starters, reading.spreaders) == ([("line", "a")], [("line", "b")])


@seeded(12)
def test_the_groups_add_up_to_the_study(seed):
    study = run_study(random_grid(seed, hours=24), 3, seed, **random_settings(seed))
    if not study.blackouts:
        return
    found = explain_study(study, top=1000)
    assert sum(chain.risk.blackouts for chain in found.chains) == len(study.blackouts)
    assert sum(chain.risk.share.mean for chain in found.chains) == pytest.approx(1)
    counts = [chain.risk.blackouts for chain in found.frequent_chains]
    assert counts == sorted(counts, reverse=True)
    for each in (*found.chains, *found.starters, *found.spreaders, *found.links):
        low, high = each.risk.share.ci95
        assert 0 <= low <= each.risk.share.mean + 1e-12 <= high + 2e-12 <= 1 + 2e-12
    for chain in found.chains:
        assert Reading(study.blackout(chain.worst)).course == chain.course


def seldom_short():
    """Two spurs to towns, and units of which two must be out for a shortfall."""
    lines = [line(town, "plant", town, failures_per_year=3, repair_h=2) for town in "AB"]
    units = [unit(f"G{n}", "plant", 60, mttf_h=300, mttr_h=10) for n in range(3)]
    return grid({"plant": 70, "A": 5, "B": 25}, lines, units)


def test_weighted_years_count_with_their_weights():
    study = run_study(seldom_short(), 600, rare=True, **STEADY)
    assert study.yearly["weight"].max() > 2
    found = explain_study(study, top=10_000)
    for key, index in (("per_year", "lolf"), ("eens_mwh", "eens_mwh")):
        total = sum(getattr(chain.risk, key).mean for chain in found.chains)
        assert total == pytest.approx(study.indices[index].mean)
    shares = [chain.risk.share.mean for chain in found.chains]
    rates = [chain.risk.per_year.mean for chain in found.frequent_chains]
    assert shares == pytest.approx(sorted(shares, reverse=True))
    assert rates == pytest.approx(sorted(rates, reverse=True))


def test_each_kind_of_incident_has_its_own_chains_with_names():
    study = run_study(with_farm(), 12, **STEADY)
    local, system = (explain_study(study, incidents=kind) for kind in ("local", "system"))
    assert local.chains[0].story.startswith("Transformer spur (plant–Hof) fails. The grid splits")
    assert [role.label for role in local.starters] == ["transformer spur (plant–Hof)"]
    assert [role.component.id for role in system.starters] == ["strong"]
    assert local.chains[0].risk.share.mean == system.chains[0].risk.share.mean == 1
    assert local.eens_mwh.mean + system.eens_mwh.mean == pytest.approx(
        study.indices["eens_mwh"].mean
    )
    largest = max(study.iter_incidents("local"), key=lambda each: each.size_mwh)
    around = study.blackout(local.chains[0].worst)
    assert around.year == largest.year
    assert 0 <= largest.start_h - around.start_h < around.duration_h
    with pytest.raises(InputError, match="no local incident"):
        explain_study(run_study(weak_twin(), 2, **STEADY), incidents="local")


@pytest.mark.parametrize(
    ("seen", "share", "stderr", "text"),
    [
        (200, 0.4213, 0.0534, "42.1 ± 5.3%"),
        (6, 0.0713, 0.0372, "7 ± 4%"),
        (3, 0.4213, 0.237, "40 ± 20%"),
        (3, 0.0213, 0.003, "2 ± 1%"),
        (1, 0.0004, 0.0004, "under 1%"),
        (2, 0.3333, math.nan, "about 30%"),
    ],
)
def test_a_share_has_the_digits_that_its_blackouts_have_earned(seen, share, stderr, text):
    estimate = Estimate(share, stderr, (0, 1))
    assert Risk(seen, estimate, estimate, estimate).share_text == text


def test_a_unit_that_fails_while_a_spur_is_dead_gets_no_blame():
    lines = [line("spur", "plant", "farm", failures_per_year=300, repair_h=8)]
    units = [unit("firm", "plant", 99), unit("idle", "plant", 9, 2, mttf_h=2, mttr_h=2)]
    case = grid({"plant": 0, "farm": 50}, lines, units, profile=[n / 48 for n in range(1, 49)])
    found = explain_study(run_study(case, 5, **STEADY))
    assert [chain.steps[0] for chain in found.chains] == ["line spur fails"]
    assert [role.component.id for role in found.starters + found.spreaders] == ["spur"]


def test_it_tells_of_the_frequency():
    settings = STEADY | {"frequency": True}
    (chain, *_) = explain_study(run_study(frail_unit(), 4, **settings)).chains
    assert chain.story == "Unit big is out. The frequency cannot be held, and an island goes dark."


def test_a_study_without_blackouts_gets_a_clear_message():
    with pytest.raises(InputError, match="no blackout in its 2 years"):
        explain_study(run_study(two_buses(), 2))
