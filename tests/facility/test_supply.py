import itertools
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridfall.errors import InputError
from gridfall.facility import Part, Scheme, analyse_supply, compare_variants
from gridfall.facility.supply import analysis

BRIDGE = ["Sa", "ab", "ac", "bc", "bd", "cd", "dC"]


def scheme_of(edges, availability=0.9, **more):
    return Scheme(tuple(Part("".join(e), tuple(e), availability, **more) for e in edges))


def mesh(size, availability=0.9):
    cells = list(itertools.product(range(size), repeat=2))
    steps = [((i, j), n) for i, j in cells for n in ((i + 1, j), (i, j + 1)) if max(n) < size]
    return scheme_of([[f"{i}.{j}" for i, j in step] for step in steps], availability)


def read(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    return Scheme.read(tmp_path / "s.csv")


def test_the_textbook_figure_is_only_a_bound():
    supply = analyse_supply(scheme_of(BRIDGE), ["S"], ["C"]).consumers["C"]
    assert supply.exact == pytest.approx(0.7925688, abs=1e-12)
    assert supply.path_bound == pytest.approx(0.98017, abs=5e-6)
    assert abs(supply.monte_carlo.mean - supply.exact) < 4 * supply.monte_carlo.stderr
    assert [len(cut) for cut in supply.minimal_cuts] == [1, 1, 2, 2, 3, 3]
    assert supply.success_function(1) == "(Sa & ab & bd & dC) | ..."


def fed(scheme, working, sources):
    alive = {n for n, part in scheme.nodes.items() if part.availability == 1 or n in working}
    reached = alive.intersection(sources)
    for _ in scheme.nodes:
        for element in scheme.elements:
            if element.id in working and reached.intersection(element.ends):
                reached |= alive.intersection(element.ends)
    return reached


def minimal(sets):
    sets = set(sets)
    return sorted(sorted(s) for s in sets if not any(s - {part} in sets for part in s))


@st.composite
def problems(draw):
    pairs = st.sampled_from(list(itertools.combinations("ABCDEF", 2)))
    ends = draw(st.lists(pairs, min_size=1, max_size=7))
    chance = st.sampled_from([0.9, 0.6, 0.3, 0.0])
    parts = [Part(f"e{i}", pair, draw(chance | st.just(1.0))) for i, pair in enumerate(ends)]
    nodes = st.permutations(sorted({*itertools.chain(*ends)}))
    fallible, sources, consumers = (draw(nodes)[: draw(st.integers(n, 2))] for n in (0, 1, 1))
    parts += [Part(node, (), draw(chance)) for node in fallible]
    return Scheme(tuple(parts)), sources, consumers


@settings(max_examples=120)
@given(problems())
def test_everything_agrees_with_full_enumeration(problem):
    scheme, sources, consumers = problem
    result = analyse_supply(scheme, sources, consumers, samples=2000)
    chance = {part.id: part.availability for part in scheme.parts}
    states = [
        frozenset(c) for n in range(len(chance) + 1) for c in itertools.combinations(chance, n)
    ]
    reach = {f: {s: fed(scheme, s, f) for s in states} for f in {tuple(sources), *zip(sources)}}

    def probability(feeders, wanted, **forced):
        p = chance | forced
        good = (state for state, nodes in reach[tuple(feeders)].items() if nodes >= set(wanted))
        return sum(math.prod(p[k] if k in state else 1 - p[k] for k in p) for state in good)

    for name, supply in result.consumers.items():
        assert supply.exact == pytest.approx(probability(sources, name), abs=1e-12)
        assert abs(supply.monte_carlo.mean - supply.exact) < 5 * supply.monte_carlo.stderr
        assert supply.path_bound >= supply.exact - 1e-12
        good = {state for state in states if name in reach[tuple(sources)][state]}
        assert sorted(map(sorted, supply.minimal_paths)) == minimal(good)
        cuts = minimal(frozenset(chance) - state for state in states if state not in good)
        assert sorted(map(sorted, supply.minimal_cuts)) == cuts
        for source in sources:
            assert result.matrix[source][name].exact == pytest.approx(probability(source, name))
    assert result.all_consumers.exact == pytest.approx(probability(sources, consumers))
    for source in sources:
        assert result.sources[source].exact == pytest.approx(probability(source, consumers))
    for row in result.bottlenecks:
        up, down = (sum(probability(sources, c, **{row.id: p}) for c in consumers) for p in (1, 0))
        assert row.birnbaum == pytest.approx((up - down) / len(consumers), abs=1e-12)


def test_a_mesh_is_exact_although_its_lists_are_cut():
    whole = analyse_supply(mesh(4), ["0.0"], ["3.3"], samples=100).consumers["3.3"]
    assert (len(whole.minimal_paths), len(whole.minimal_cuts)) == (184, 348)
    assert whole.exact == pytest.approx(0.975046, abs=1e-6)
    result = analyse_supply(mesh(7), ["0.0"], ["6.6"], max_listed=20)
    supply = result.consumers["6.6"]
    assert abs(supply.monte_carlo.mean - supply.exact) < 4 * supply.monte_carlo.stderr
    assert [len(path) for path in supply.minimal_paths] == [12] * 20
    assert [len(cut) for cut in supply.minimal_cuts[:3]] == [2, 2, 3]
    assert not supply.paths_complete and not supply.cuts_complete
    assert "need not be an upper bound" in result.warnings[0]


def test_a_cut_list_keeps_the_weak_point_between_two_meshes():
    left = mesh(4).parts
    right = [Part(f"r{p.id}", tuple(f"r{end}" for end in p.ends), 0.9) for p in left]
    ties = [Part("tie1", ("3.3", "r0.0"), 0.9), Part("tie2", ("3.0", "r0.3"), 0.9)]
    result = analyse_supply(
        Scheme((*left, *right, *ties)), "1.1", "r2.2", max_listed=1, samples=100
    )
    assert result.consumers["r2.2"].minimal_cuts == [["tie1", "tie2"]]


def test_past_the_size_limit_simulation_takes_over(monkeypatch):
    scheme = Scheme((*scheme_of(BRIDGE).parts, Part("b", (), 0.8), Part("C", (), 0.95)))
    exact = analyse_supply(scheme, ["S", "c"], ["C", "a"])
    monkeypatch.setattr(analysis, "MAX_STATES", 1)
    sampled = analyse_supply(scheme, ["S", "c"], ["C", "a"])
    assert sampled.consumers["C"].exact is None and "Monte Carlo" in sampled.warnings[-1]
    assert sampled.weighted_total == pytest.approx(exact.weighted_total, abs=0.003)
    found, expected = (
        {row.id: row.birnbaum for row in r.bottlenecks + r.source_ranking} for r in (sampled, exact)
    )
    assert found == pytest.approx(expected, abs=0.015)


def test_a_scheme_that_is_too_wide_is_simulated():
    result = analyse_supply(mesh(13), ["0.0"], ["12.12"], max_listed=1, samples=1000)
    assert "simulated" in str(result.consumers["12.12"])


def test_rates_give_the_frequency_and_length_of_interruptions(tmp_path):
    scheme = read(tmp_path, "id,from,to,failures_per_year,repair_h\na,S,C,2,10\nb,S,C,3,40\n")
    supply = analyse_supply(scheme, ["S"], ["C"]).consumers["C"]
    both_out = 10 / (4380 + 10) * 40 / (2920 + 40)
    assert supply.interruption_h == pytest.approx(1 / (1 / 10 + 1 / 40))
    assert supply.interruptions_per_year == pytest.approx(both_out * 8760 / 8)


def test_weights_and_rankings(tmp_path):
    scheme = read(tmp_path, "id,from,to,availability,weight\na,S,A,0.9\nb,S,B,0.8\nA,,,,3\n")
    result = analyse_supply(scheme, ["S"], ["B", "A"])
    assert result.weighted_total == pytest.approx(0.875)
    for ranking in (result.bottlenecks, result.consumer_ranking):
        assert [row.id.lower() for row in ranking] == ["a", "b"]
        assert [row.fussell_vesely for row in ranking] == pytest.approx([0.6, 0.4])
    assert result.source_ranking[0].birnbaum == pytest.approx(0.875)


def test_a_consumer_with_no_path():
    result = analyse_supply(scheme_of(["SA", "BC"]), ["S"], ["C"])
    assert result.consumers["C"].exact == 0 and result.consumers["C"].success_function() == "false"
    assert "No path" in result.warnings[0]
    assert "never works" in analyse_supply(scheme_of(["SC"], 0.0), ["S"], ["C"]).warnings[0]


def test_variants_trade_cost_against_unavailability():
    designs = {"cheap": scheme_of(["SC"], 0.9, cost=10), "good": scheme_of(["SC"], 0.99, cost=20)}
    results = {name: analyse_supply(s, ["S"], ["C"], samples=100) for name, s in designs.items()}
    scores = [(v.name, round(v.score, 9)) for v in compare_variants(results)]
    assert scores == [("good", 0.75), ("cheap", 0.55)]
    assert compare_variants(results, {"cost": 3, "unavailability": 1})[0].name == "cheap"
    with pytest.raises(InputError, match="failures_per_year"):
        compare_variants(results, {"interruptions": 1})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,S,C,1.2", "row 2: availability is 1.2"),
        ("a,S,C,,1,-5", "row 2: repair_h is -5"),
        ("a,S,C,,1", "repair_h is missing"),
        ("a,S,C,0.5,1,5", "Keep one of the two"),
        ("a,S,C", "give the availability"),
        ("a,S,,0.9", "two different nodes"),
        ("a,S,C,0.9\na,S,C,0.9", "row 3: the id 'a' is used twice"),
        ("a,S,C,0.9\nX,,,0.9", "row 3: Unknown node 'X'"),
        ("", "no elements"),
    ],
)
def test_bad_rows_are_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"id,from,to,availability,failures_per_year,repair_h\n{rows}\n")


def test_a_scheme_from_python_is_checked_as_a_file_is():
    with pytest.raises(InputError, match="two different nodes"):
        Part("e", ("a", "b", "a"), 0.9)
    scheme = Scheme((Part("e", ("a", "b"), 0.9),), weights={"a": 2, "b": -1})
    with pytest.raises(InputError, match="The weight of b"):
        analyse_supply(scheme, ["a"], ["a", "b"])
