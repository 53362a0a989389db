"""The integrator against the closed form and SciPy, and the bound against the integrator."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from gridfall.networks.physics import frequency
from tests.grids import seeded


def random_swing(rng):
    swings = np.zeros(1, frequency.SWING)
    running_mw = rng.uniform(300, 3000)
    values = {
        "load_mw": 1000,
        "balance_mw": rng.uniform(-300, 300),
        "running_mw": running_mw,
        "stored_mws": running_mw * rng.choice([0.3, rng.uniform(1, 8)]),
        "output_mw": running_mw * rng.uniform(0.1, 0.9),
        "held_mw": rng.uniform(0, 400),
        "spare_mw": rng.uniform(0, 900),
        "droop": rng.uniform(0.02, 0.1),
        "fast": rng.choice([0, 1, rng.random(), rng.random()]),
        "lag_s": rng.uniform(0.5, 15),
        "damping": rng.uniform(0, 2.5),
    }
    for name, value in values.items():
        swings[name] = value
    return swings, swings[0]


def run(swings, until_s=math.inf, margin=math.inf):
    trace = np.zeros((frequency.TRACE_POINTS, 2))
    outcome = frequency.integrate(swings, 0, -margin, margin, until_s, trace)
    return outcome, trace[: swings["points"][0]].T


@seeded(15)
def test_without_limits_it_is_the_step_response_of_second_order(seed):
    swings, s = random_swing(np.random.default_rng(seed))
    s["held_mw"] = s["spare_mw"] = s["output_mw"] = math.inf
    mass, gain, lag = 2 * s["stored_mws"], s["running_mw"] / s["droop"], s["lag_s"]
    damping = s["damping"] * s["load_mw"]
    below = [mass * lag, mass + lag * (damping + s["fast"] * gain), damping + gain]
    _, (seconds, deviations) = run(swings, 30.0)
    poles = np.roots(below).astype(complex)
    residues = (lag * poles + 1) / (poles * np.polyval(np.polyder(below), poles))
    exact = 1 / below[-1] + (residues * np.exp(np.outer(seconds, poles))).sum(axis=1).real
    assert deviations * 50 == pytest.approx(s["balance_mw"] * exact * 50, abs=1e-3)


@seeded(20)
def test_with_limits_it_agrees_with_scipy(seed):
    swings, s = random_swing(np.random.default_rng(seed))
    s = dict(zip(swings.dtype.names, s.tolist(), strict=True))

    def rates(_, state):
        deviation, x = state
        u = -s["running_mw"] * deviation / s["droop"]
        response = s["fast"] * u + (1 - s["fast"]) * x
        response = min(max(response, -s["output_mw"]), s["held_mw"], s["spare_mw"])
        net = s["balance_mw"] + response - s["load_mw"] * s["damping"] * deviation
        return net / (2 * s["stored_mws"]), (u - x) / s["lag_s"]

    _, (seconds, deviations) = run(swings, 20.0, 0.05)
    exact = solve_ivp(rates, (0, seconds[-1]), [0, 0], dense_output=True, rtol=1e-9, atol=1e-11).sol
    assert deviations * 50 == pytest.approx(exact(seconds)[0] * 50, abs=0.002)
    dense = exact(np.linspace(0, seconds[-1], 20_000))[0]
    found = swings["lowest"][0] * 50, swings["highest"][0] * 50
    assert found == pytest.approx((dense.min() * 50, dense.max() * 50), abs=0.002)


def test_the_bound_never_passes_an_imbalance_that_reaches_the_margin():
    rng, passed = np.random.default_rng(1), 0
    for _ in range(3000):
        swings, swing = random_swing(rng)
        if frequency.stays_within(swing, 0.02):
            passed += 1
            assert run(swings, margin=0.02)[0] == frequency.SETTLED
    assert 500 < passed < 2500
