"""The times at which a formula switches or peaks."""

import math

import pytest

from fdesolve.maths.expression import landmarks, parse

NEAR_PEAK = math.asin(1 - 1e-10)


def marks(text, end=10.0):
    return landmarks(parse(text, ("t", "y")), end).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("heaviside(t - 3.3) - heaviside(t - 3.3000001)", [3.3, 3.3000001]),
        ("y * heaviside(1e-9 - t)", [1e-9]),
        ("exp(-1e12 * (t - 7.1)^2)", [7.1]),
        ("max(0, 1 - 1e6 * abs(t - 2))", [2 - 1e-6, 2, 2 + 1e-6]),
        ("min(t, 4)", [4]),
        ("sign(cos(t/3)) + cbrt(sin(t/2))", [1.5 * math.pi, 2 * math.pi]),
        ("abs(sin(t))", [math.pi, 2 * math.pi, 3 * math.pi]),
    ],
)
def test_switches_and_centres(text, expected):
    assert marks(text) == pytest.approx(expected, rel=1e-15, abs=0)


def test_a_pulse_between_two_samples():
    found = marks("heaviside(sin(t) - (1 - 1e-10))", 5.0)
    assert found == pytest.approx([NEAR_PEAK, math.pi - NEAR_PEAK], rel=1e-10)


@pytest.mark.parametrize(
    "text", ["2", "sin(t) - 0.5", "heaviside(y - t)", "t - y", "abs(t - 11)", "abs(sqrt(-1 - t))"]
)
def test_none_for_smooth_waves_states_and_times_outside(text):
    assert marks(text) == []


def test_their_number_is_bounded():
    text = " + ".join(f"heaviside(sin({k}e9 * t))" for k in range(1, 9))
    assert 1000 < len(marks(text)) < 70_000
