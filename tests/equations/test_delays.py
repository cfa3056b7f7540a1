"""Delays, histories and inputs as equations hold them."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import gamma

import fdesolve
from fdesolve.equations.breakpoints import formula_breakpoints
from fdesolve.equations.taylor import expand, precision

T = np.array([0.5, 2.0])


@pytest.mark.parametrize(
    "argument", ["t - 0.3", "t - tau", "-tau + t", "t - 0.1 - 0.2", "(2*t - 0.6)/2", "-(0.3 - t)"]
)
def test_a_delay_however_it_is_written(argument):
    equation = fdesolve.system(0.5, f"-Y({argument})", 1, parameters={"tau": 0.3})
    assert equation.delays == (Fraction(3, 10),)


def test_each_lag_reads_its_own_variable_and_delay():
    rhs = ["x(t - 2) + 10*y(t - 1) + 100*x(t)", "t*y(t - 2) - y(t - 1)*y"]
    equation = pickle.loads(pickle.dumps(fdesolve.system(0.5, rhs, [1, 2], variables=["x", "y"])))
    y, *lagged = np.random.default_rng(0).random((3, 2, 2))
    expected = [
        lagged[1][0] + 10 * lagged[0][1] + 100 * y[0],
        T * lagged[1][1] - lagged[0][1] * y[1],
    ]
    assert equation.delays == (1, 2)
    assert equation.rhs_at(T, y, np.array(lagged)) == pytest.approx(np.array(expected), rel=1e-15)
    assert equation.history_at(-T).tolist() == [[1, 1], [2, 2]]


def test_a_function_gets_its_delays_in_its_own_order():
    def rhs(t, y, lagged):
        return lagged[0] + 10 * lagged[1] + 100 * lagged[2] + 1000 * lagged[3]

    equation = fdesolve.system(0.5, rhs, 1, delays=[2, 0, "1/3", 2], history=np.cos)
    assert equation.delays == (Fraction(1, 3), 2)
    lagged = np.array([[[2.0]], [[3.0]]])
    assert equation.rhs_at(T[:1], np.ones((1, 1)), lagged).item() == 3213
    assert equation.history_at(-T)[0] == pytest.approx(np.cos(T))


@pytest.mark.parametrize(
    ("rhs", "options"), [("-y(t - 0)", {}), (lambda t, y, lagged: -lagged[0], {"delays": 0})]
)
def test_a_delay_of_zero_is_y_itself(rhs, options):
    equation = fdesolve.system(0.5, rhs, 1, history=7, **options)
    assert equation.delays == ()
    expected = fdesolve.mittag_leffler(-1, 0.5)
    assert fdesolve.solve_equation(equation).y[0, -1] == pytest.approx(expected, rel=1e-8)
    assert fdesolve.solve_on_mesh(equation, 200).y[0, -1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("rhs", "options", "message"),
    [
        ("y(t + 1)", {}, "negative delay"),
        ("y(t - k)", {"parameters": {"k": -2}}, r"y\(t \+ 2\) has a negative delay"),
        ("y(t/2)", {}, "changes with t"),
        ("y(t - sin(t))", {}, "changes with t"),
        ("y(t*t)", {}, "changes with t"),
        ("y(t - y)", {}, "depends on the solution"),
        ("y(t - y(t - 1))", {}, "depends on the solution"),
        ("y(1 - y)", {}, r"for a product write y\*"),
        ("y(0)", {}, "fixed time"),
        ("y(t - 0,5)", {}, "decimal comma"),
        ("-y", {"history": 1}, "has none"),
        ("-y", {"delays": 1}, r"write y\(t - tau\)"),
        ("y(t - 1)", {"history": [1, 2]}, "history needs 1"),
        ("y(t - 1)", {"history": "y"}, "unknown name 'y'"),
        (np.add, {"delays": [1, -1]}, "-1 is negative"),
        (np.add, {"delays": [np.sin]}, "must be constant"),
        ("u", {"inputs": {"u": "volts"}}, "function of t"),
        ("y", {"inputs": {"y": np.sin}}, "already has a meaning"),
        ("y", {"inputs": [np.sin]}, "names with their signals"),
    ],
)
def test_refusals_name_the_cause(rhs, options, message):
    with pytest.raises(fdesolve.InputError, match=message):
        fdesolve.system(0.5, rhs, 1, **options)


def test_a_delay_cannot_be_left_out():
    with pytest.raises(fdesolve.InputError, match="has a delay"):
        fdesolve.system(0.5, "y(t - 1)", 1).rhs_at(T, np.ones((1, 2)))


@pytest.mark.parametrize(
    ("rhs", "options"),
    [
        ("y(t - 2)", {"history": "exp(t)"}),
        (lambda t, y, lagged: lagged[0], {"history": np.exp, "delays": [2]}),
    ],
)
def test_the_series_at_zero_comes_from_the_history(rhs, options):
    equation = fdesolve.system(0.5, rhs, 5, **options)
    (y,) = expand(equation, lambda y: precision(y) >= 3)
    expected = {k + Fraction(1, 2): math.exp(-2) / gamma(k + 1.5) for k in range(3)}
    assert y.polynomial(3).terms == pytest.approx({0: 5} | expected, rel=1e-14)


def test_a_pulse_in_the_history_returns_after_each_delay():
    history = "heaviside(t + 0.5) - heaviside(t + 0.4999)"
    equation = fdesolve.system(0.5, "y(t - 1) + y(t - 3) + sign(t - 4)", 0, history=history)
    found = np.array(formula_breakpoints(equation, 5.0))
    for time in (0.5, 0.5001, 2.5, 2.5001, 4):
        assert np.abs(found - time).min() < 1e-15


@pytest.mark.parametrize(
    "build",
    [
        lambda f, **more: fdesolve.two_term(0.5, 1, forcing=f, **more),
        lambda f, **more: fdesolve.three_term(0.5, forcing=f, **more),
        lambda f, **more: fdesolve.sequential(0.5, [1, 2], 1, forcing=f, **more),
        lambda f, **more: fdesolve.multi_term([0.5, 0], [1, 2], 1, forcing=f, **more),
        lambda f, **more: fdesolve.system(0.5, f + " - y^2", 1, **more),
    ],
)
def test_an_input_stands_for_its_function(build):
    driven = build("2*u + u(t - 1) + u(2)", inputs={"u": np.cos})
    written = build("2*cos(t) + cos(t - 1) + cos(2)")
    assert driven.inputs == {"u": np.cos}
    expected = fdesolve.solve_on_mesh(written, 20).y
    assert fdesolve.solve_on_mesh(driven, 20).y == pytest.approx(expected, rel=1e-14)


def test_an_input_cannot_alter_the_times():
    def doubling(t):
        t *= 2
        return t

    equation = fdesolve.system(0.5, "u + t", 1, inputs={"u": doubling})
    assert equation.rhs_at(T.copy(), np.ones((1, 2)))[0].tolist() == (3 * T).tolist()
