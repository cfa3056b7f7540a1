import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy.special import binom

import fdesolve
from fdesolve import Case, Scheme, run_study
from tests.helpers import run

RELAXATION = fdesolve.two_term(0.5, 2)
CASES = [Case(RELAXATION, N=64), Case(fdesolve.system(0.7, "cos(t) - y^2", 0.5), N=64)]


def grunwald(a, n):
    return (-1) ** np.arange(n) * binom(a, np.arange(n))


def test_one_failed_case_leaves_the_others_standing():
    broken = [fdesolve.system(0.5, "y^2", 1), fdesolve.two_term(0.5, 1e300)]
    study = run_study([Case(broken[0]), CASES[0], Case(broken[1])])
    assert "near t = 0.17" in study.cases[0].failure
    assert "overflow" in study.cases[2].failure
    assert study.cases[1].rows == run_study(CASES[0]).cases[0].rows


def test_one_failed_mesh_leaves_the_others_standing():
    (case,) = run_study(Case(fdesolve.two_term(1, -8), scheme="gl", N=[8, 64, 128])).cases
    assert [row.error is None for row in case.rows] == [True, False, False]
    assert "N = 8" in case.failure


def test_executors_give_the_same_study():
    with ThreadPoolExecutor(2) as pool:
        assert run_study(CASES, executor=pool) == run_study(CASES)
    unpicklable = Case(fdesolve.system(0.5, lambda t, y: -y, 1))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        *good, bad = run_study([*CASES, unpicklable], executor=pool).cases
    assert [case.rows for case in good] == [case.rows for case in run_study(CASES).cases]
    assert "lambda" in bad.failure


def test_a_scheme_of_ones_own():
    mine = fdesolve.register_scheme(Scheme("My GL", grunwald, lambda a: 1))
    expected = run(RELAXATION, scheme="gl").rows[-1].error
    for scheme in (mine, "my-gl"):
        case = run(RELAXATION, scheme=scheme)
        assert (case.expected_order, case.rows[-1].error) == (1, pytest.approx(expected, rel=1e-6))
    with pytest.raises(fdesolve.InputError, match="built-in"):
        fdesolve.register_scheme(Scheme("L1", grunwald, 1))


@pytest.mark.parametrize(
    ("weights", "order", "message"),
    [
        (lambda a, n: np.ones(n + 1), 1, "must return"),
        (lambda a, n: np.full(n, np.nan), 1, "finite"),
        (lambda a, n: 1 / 0, 1, "ZeroDivisionError"),
        (grunwald, "two", "positive number"),
    ],
)
def test_a_broken_scheme_fails_its_case(weights, order, message):
    assert (
        message in run_study(Case(RELAXATION, scheme=Scheme("x", weights, order))).cases[0].failure
    )


def test_labels_tell_the_cases_apart():
    cases = [
        Case(RELAXATION, N=8),
        Case(RELAXATION, N=8, scheme="l1", T=2),
        Case(RELAXATION, label="x"),
    ]
    assert [case.label for case in run_study(cases).cases] == [
        "α = 0.5, B = 2, T = 1, l1-zeta, m = 3",
        "α = 0.5, B = 2, T = 2, l1, m = 2",
        "x",
    ]
