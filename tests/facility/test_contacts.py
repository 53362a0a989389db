import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import k1

from gridfall.errors import InputError
from gridfall.facility import (
    Circuit,
    DoubleWeibull,
    LogNormal,
    Weibull,
    analyse_contacts,
    fit_contact,
    resistance_limit_ohm,
)
from gridfall.facility.contacts.bridges import sample_failure
from gridfall.facility.contacts.circuit import network_ohm
from gridfall.facility.contacts.laws import parse_law

BRIDGE = [("in", "x"), ("in", "y"), ("x", "y"), ("x", "out"), ("y", "out")]
A = {"a": Weibull(1, 1)}


def failure(circuit, limit_ohm):
    return analyse_contacts(circuit, limit_ohm, samples=100).failure_probability


def assert_honest(estimate, truth):
    assert abs(estimate.mean - truth) < 4 * estimate.stderr < 0.05 * truth


@pytest.mark.parametrize(("contacts", "truth"), [(1, 1e-12), (3, 0.2), (10, 1e-12)])
def test_exponential_contacts_in_series_follow_the_gamma_law(contacts, truth):
    limit_ohm = stats.gamma.isf(truth, contacts, scale=0.02)
    assert_honest(failure(Circuit.series(Weibull(1, 0.02), contacts), limit_ohm), truth)


@pytest.mark.parametrize(
    ("law", "reference", "limit_ohm"),
    [
        (Weibull(0.5, 1), stats.weibull_min(0.5), 780),
        (Weibull(3, 1), stats.weibull_min(3), 4.9),
        (LogNormal(1, 0.8), stats.lognorm(0.8), 290),
    ],
)
def test_two_in_series_agree_with_quadrature(law, reference, limit_ohm):
    def density(root):  # over the square root of one resistance, which removes the pole at 0
        return 2 * root * reference.pdf(root**2) * reference.sf(limit_ohm - root**2)

    half = integrate.quad(density, 0, math.sqrt(limit_ohm / 2), epsabs=0, epsrel=1e-6)[0]
    truth = 2 * half + reference.sf(limit_ohm / 2) ** 2
    assert truth < 1e-11
    assert_honest(failure(Circuit.series(law, 2), limit_ohm), truth)


def test_two_exponential_contacts_in_parallel_have_a_bessel_law():
    assert_honest(failure(Circuit.parse("a | a", A), 7), 14 * math.exp(-14) * k1(14))


@pytest.mark.parametrize(("shape", "limit_ohm"), [(0.4, 600), (2.5, 3.7)])
def test_sampling_and_convolution_agree_far_out(shape, limit_ohm):
    laws = {"a": Weibull(shape, 1), "b": Weibull(shape, 0.4)}
    circuit = Circuit.parse("(a + a) | (a + b) + b" if shape > 1 else "(a + a) | (a + b)", laws)
    branches = circuit.carrying()
    truth = failure(circuit, limit_ohm).mean
    assert truth < 1e-10
    assert_honest(sample_failure(branches, branches, limit_ohm, np.random.default_rng(0)), truth)


def test_a_bridge_with_a_dead_short_is_two_parallel_pairs():
    law = Weibull(0.7, 1)
    laws = [law, law, Weibull(1, 1e-9), law, law]
    bridge = Circuit(tuple((*ends, law) for ends, law in zip(BRIDGE, laws, strict=True)))
    truth = failure(Circuit.parse("2*(a|a)", {"a": law}), 22).mean
    assert truth < 1e-11
    assert_honest(failure(bridge, 22), truth)


def test_a_bridge_from_a_table_agrees_with_plain_sampling(tmp_path):
    rows = [f"{a},{b},{'ab'[i % 2]}" for i, (a, b) in enumerate([*BRIDGE, BRIDGE[0], ("x", "z")])]
    (tmp_path / "c.csv").write_text("\n".join(["from,to,contact", *rows]))
    circuit = Circuit.read(tmp_path / "c.csv", {**A, "b": DoubleWeibull(3, 1, 0.8, 0.6)})
    result = analyse_contacts(circuit, 1.2)
    counted, estimate = result.distribution([1.2])[-1].share, result.failure_probability
    assert abs(counted.mean - estimate.mean) < 4 * math.hypot(counted.stderr, estimate.stderr)
    assert result.method == "importance sampling" and "left out: 1" in result.warnings[0]


@settings(max_examples=30)
@given(st.lists(st.floats(0.01, 100), min_size=5, max_size=5))
def test_the_bridge_formula(ohms):
    a, b, e, c, d = ohms
    expected = (a * b * (c + d) + c * d * (a + b) + e * (a + c) * (b + d)) / (
        (a + b) * (c + d) + e * (a + b + c + d)
    )
    assert network_ohm([(*ends, A["a"]) for ends in BRIDGE], ohms) == pytest.approx(expected)


@pytest.mark.parametrize(("text", "ohm"), [("a+a|a", 1.5), ("(a+a)||a", 2 / 3), ("2*a | 2*a", 1)])
def test_parallel_binds_tighter_than_series(text, ohm):
    contacts = Circuit.parse(text, A).contacts
    assert network_ohm(contacts, np.ones(len(contacts))) == pytest.approx(ohm)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "character 1"),
        ("a +", "found the end"),
        ("(a", "closing bracket"),
        ("a a", "character 3"),
        ("0*a", "count from 1"),
        ("print('a')", "Unknown contact 'print'"),
        pytest.param("(" * 5000 + "a" + ")" * 5000, "nested too deeply", id="deep"),
        ("200*(200*(200*(200*a)))", "at most 200"),
    ],
)
def test_malformed_expressions(text, message):
    with pytest.raises(InputError, match=message):
        Circuit.parse(text, A)


@pytest.mark.parametrize("text", ["gauss:1,2", "weibull:1", "weibull:-1,2", "lognormal:1,nan"])
def test_malformed_laws(text):
    with pytest.raises(InputError):
        parse_law(text)


def test_the_limit_leaves_the_load_its_voltage():
    assert resistance_limit_ohm(22, 20, 0.5) == pytest.approx(4)
    load_v = cmath.rect(187, math.acos(0.3))
    assert abs(load_v + 0.2 * resistance_limit_ohm(198, 187, 0.2, 0.3)) == pytest.approx(198)
    with pytest.raises(InputError, match="must be above load_v"):
        resistance_limit_ohm(20, 22, 1)


def test_classes_cover_all_samples():
    result = analyse_contacts(Circuit.series(A["a"], 1), 1)
    assert sum(row.share.mean for row in result.distribution(7)) == pytest.approx(1)
    share = result.distribution([1, 2])[1].share
    assert abs(share.mean - (math.exp(-1) - math.exp(-2))) < 4 * share.stderr


@pytest.mark.parametrize(
    "law", [Weibull(0.7, 0.02), LogNormal(0.01, 0.9), DoubleWeibull(4, 0.01, 0.7, 0.006)]
)
def test_the_fit_finds_the_law_behind_the_data(law):
    fit = fit_contact(law.resistance_ohm(np.random.default_rng(1).exponential(size=1500)))
    assert type(fit.best) is type(law) and not fit.warnings
    assert vars(fit.best) == pytest.approx(vars(law), rel=0.15)


def test_two_clusters_fit_no_law():
    rng = np.random.default_rng(1)
    fit = fit_contact(np.append(rng.normal(1, 0.05, 60), rng.normal(9, 0.3, 60)))
    assert "none of the laws fits" in fit.warnings[0]
    weibull = next(f.law for f in fit.fits if isinstance(f.law, Weibull))
    shape, _, scale = stats.weibull_min.fit(fit.values_ohm, floc=0)
    assert (weibull.shape, weibull.scale_ohm) == pytest.approx((shape, scale), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resistance_ohm\n1\n-2\n", "row 3"),
        ("resistance_ohm\n1\n2\n", "at least 8"),
        ("r\n1\n", "no column"),
    ],
)
def test_bad_measurements(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        fit_contact(tmp_path / "m.csv")
