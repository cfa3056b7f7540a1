"""Problems that each need one of the solver's thresholds, which is named with it."""

import numpy as np

from benchmarks.adaptive_models import lorenz
from fdesolve import solve
from fdesolve.adaptive.step.discontinuities import locate
from tests.adaptive.checks import assert_within, power, tolerances


def test_a_busy_start_is_not_taken_for_the_pace_of_a_long_interval():
    """STEADY"""
    options = {"first_step": 1e-3, "breakpoints": [12], "vectorized": True}
    solution = solve(lambda t, y: (t < 12) * np.cos(900 * t), (0, 1e15), 0, 1, **options)
    assert solution.nsteps > 250
    assert_within(solution.y[0, -1], np.sin(10800) / 900, 1e-8)


def test_the_onset_of_chaos_is_mended():
    """CERTAIN"""
    solution = solve(lorenz, (0, 35), [1, 1, 1], 0.995, vectorized=True)
    assert solution.error_estimate < 1e-5


def test_a_drift_of_phase_is_not_taken_for_chaos():
    """EXPONENTIAL"""
    options = {"dy0": [0, 2], "vectorized": True, **tolerances(1e-8)}
    solution = solve(lambda t, q: -q / np.hypot(*q) ** 3, (0, 128 * np.pi), [0.4, 0], 2, **options)
    assert np.abs(solution.y[:, -1] - [0.4, 0]).max() < 1e-7


def test_a_loose_tolerance_still_gives_five_digits_a_step():
    """LOOSEST"""
    solution = solve(lambda t, y: -y, (0, 200), 1, 2, dy0=0, rtol=0.5, atol=0, vectorized=True)
    t = solution.refined(5)
    assert np.abs(solution.sol(t) - np.cos(t)).max() < 1e-4


def test_a_step_that_starts_at_a_zero_keeps_its_tolerance():
    """EDGE"""
    stops = np.pi * np.arange(1, 20)
    solution = solve(
        lambda t, y: np.cos(t) + 1e-9 * abs(np.sin(t)) ** 3.5,
        (0, 60),
        0,
        1,
        atol=0,
        rtol=1e-6,
        breakpoints=stops,
        vectorized=True,
    )
    assert solution.nrejected < 25


def test_delays_whose_sums_differ_by_rounding_share_their_breakpoints():
    """SAME_PLACE"""
    options = {"delays": [0.1, 0.3], "breakpoints": [0.2], "vectorized": True}
    solution = solve(lambda t, y, z: -z.sum(axis=0), (0, 1), 1, 1, **options)
    assert np.diff(solution.t).min() > 1e-12


def search(f, left, right, negligible=1e-300):
    calls = []
    found = locate(
        lambda t: calls.append(1) or np.atleast_2d(f(t)) * 1.0,
        left,
        right,
        lambda width: np.array([negligible]),
    )
    return found and found.time, len(calls)


def test_a_search_does_not_follow_the_floats_down_to_zero():
    """MOST_ROUNDS"""
    assert search(lambda t: t > 0, -0.3, 1) == (0, 8)


def test_a_smooth_function_is_no_discontinuity_however_little_it_matters():
    """FEWEST_ROUNDS"""
    assert search(lambda t: np.sin(300 * t), 0, 1, negligible=1e9)[0] is None


def test_a_steep_function_on_few_floats_is_no_discontinuity():
    """FEWEST_FLOATS"""
    assert search(lambda t: power(t - 1, 0.3), 1 + 1e-15, 1 + 1e-13)[0] is None
