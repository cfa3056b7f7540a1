"""A program that uses every released name, argument and attribute."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import binom, erfcx

from fdesolve import (
    AccuracyWarning,
    Case,
    Equation,
    InputError,
    Scheme,
    Solution,
    SolveError,
    Study,
    __version__,
    mittag_leffler,
    multi_term,
    plot,
    register_scheme,
    render,
    run_study,
    sequential,
    solve,
    solve_equation,
    solve_on_mesh,
    system,
    taylor_polynomial,
    three_term,
    two_term,
)

RELAXATION = two_term(0.5, 2)
K = {"k": 2}


def grunwald(a, n):
    return (-1) ** np.arange(n) * binom(a, np.arange(n))


@pytest.mark.parametrize(
    ("equation", "kind", "end"),
    [
        (two_term(alpha="1/2", B="k", initial=1, forcing=0, parameters=K), "two-term", erfcx(2)),
        (three_term(0.4), "three-term", 1.1576620193311264),
        (
            three_term(
                alpha=0.4, coefficients=(1, 3, "k"), initial=(3, -4), forcing=0, parameters=K
            ),
            "three-term",
            1.1576620193311264,
        ),
        (sequential(0.4, [1, 2, 1], [1, 0]), "sequential", 0.706281554223366),
        (
            sequential(
                alpha=0.4, coefficients=[1, "k", 1], initial=[1, 0], forcing="0", parameters=K
            ),
            "sequential",
            0.706281554223366,
        ),
        (
            multi_term([0.8, 0.35, 0], [1, 2, 1], 2, forcing=np.cos),
            "multi-term",
            1.6279951123822234,
        ),
        (
            multi_term(orders=[0.5, 0], coefficients=[1, "k"], initial=1, parameters=K),
            "multi-term",
            erfcx(2),
        ),
        (system(0.7, lambda t, y: np.cos(t) - y**2, 0.5), "system", 0.75102626161406),
        (
            system(alpha=2, rhs="-u", initial=0, variables=["u"], initial_slope="k", parameters=K),
            "system",
            2 * np.sin(1),
        ),
    ],
)
def test_equations(equation, kind, end):
    assert isinstance(equation, Equation)
    assert (equation.kind, len(equation.variables)) == (kind, 1)
    assert solve_equation(equation).y[0, -1] == pytest.approx(end, rel=1e-7)
    assert solve_on_mesh(equation, 200).y[0, -1] == pytest.approx(end, rel=1e-3)


def test_solve():
    solution = solve(
        fun=lambda t, y, k: -k * y,
        t_span=(0, 1),
        y0=[1],
        alpha=0.5,
        dy0=None,
        t_eval=[0.25, 1],
        rtol=1e-10,
        atol=1e-12,
        jac=lambda t, y, k: [[-k]],
        args=(2,),
        vectorized=True,
        breakpoints=[0.5],
        max_steps=1000,
    )
    assert isinstance(solution, Solution)
    assert solution.t.tolist() == [0.25, 1]
    assert solution.y == pytest.approx(erfcx([[1, 2]]), rel=1e-9)
    assert solution.sol(1.0) == pytest.approx([erfcx(2)], rel=1e-9)
    assert solution.sol([0.25, 1]).shape == (1, 2)
    assert 0 < solution.error_estimate < 1e-8
    assert min(solution.nfev, solution.njev, solution.nlu, solution.nsteps) > 0
    assert solution.nrejected >= 0
    assert pickle.loads(pickle.dumps(solution)).sol(1.0) == solution.sol(1.0)
    assert solve(lambda t, y: -y, (0, 1), 0, 2, dy0=1).y[0, -1] == pytest.approx(np.sin(1))
    with pytest.raises(InputError):
        solution.sol(2)


def test_solve_equation():
    solution = solve_equation(
        equation=RELAXATION, T=4, t_eval=[4], rtol=1e-10, atol=1e-12, breakpoints=[1]
    )
    assert solution.y == pytest.approx(erfcx([[4]]), rel=1e-9)
    assert solve_equation(RELAXATION, 4).t[-1] == 4


def test_errors_and_the_warning():
    with pytest.raises(SolveError) as caught:
        solve(lambda t, y: y**2, (0, 1), 1, 0.5)
    assert isinstance(caught.value, RuntimeError)
    assert 0.17 < caught.value.solution.t[-1] < 0.18
    with pytest.raises(InputError) as wrong:
        two_term(-1, 1)
    assert isinstance(wrong.value, ValueError)
    assert issubclass(AccuracyWarning, UserWarning)
    with pytest.warns(AccuracyWarning):
        solve_on_mesh(two_term(0.5, 30), 1280, m=8)


def test_meshes_and_polynomials():
    solution = solve_on_mesh(
        equation=RELAXATION, N=100, T=4, scheme="l1", m=None, start=["1 - 2*h^0.5"], grading=3
    )
    assert (solution.t.shape, solution.y.shape, solution.m) == ((101,), (1, 101), None)
    assert solution.y[0, -1] == pytest.approx(erfcx(4), rel=1e-2)
    assert solve_on_mesh(RELAXATION, 10, m="auto").m == 3
    polynomial = taylor_polynomial(equation=RELAXATION, m=2, scheme="zeta")
    assert (polynomial.variables, polynomial.m) == (("y",), 2)
    assert polynomial.terms[0] == pytest.approx({0: 1, Fraction(1, 2): -4 / np.pi**0.5, 1: 4})
    assert taylor_polynomial(RELAXATION, "auto").m == 3
    assert "2.256758334" in render(polynomial)


def test_studies(tmp_path):
    mine = Scheme(name="mine", weights=grunwald, order=lambda a: 1, summary="GL")
    assert register_scheme(scheme=mine) is mine
    assert (mine.name, mine.weights, mine.order(0.5), mine.summary) == ("mine", grunwald, 1, "GL")
    cases = [
        Case(
            equation=RELAXATION,
            T=1,
            scheme="l1-zeta",
            m=5,
            h=[1 / 160, "1/320"],
            N=None,
            start=[0],
            grading=1,
            exact=lambda t: erfcx(2 * np.sqrt(t)),
            norm="max",
            breakpoints=(),
            label="first",
        ),
        *(Case(RELAXATION, N=64, scheme=s) for s in ("gl", "mine", Scheme("x", grunwald, 1))),
    ]
    with ThreadPoolExecutor(2) as pool:
        study = run_study(cases=cases, title="Title", executor=pool)
    assert isinstance(study, Study)
    first, *others = study.cases
    assert (study.title, first.label, first.norm, first.expected_order) == (
        "Title",
        "first",
        "max",
        2,
    )
    assert (first.parameters["m"], first.warnings, first.failure) == (5, (), None)
    assert "exact" in first.reference
    row = first.rows[0]
    assert (row.h, row.N, row.floor, row.seconds > 0) == (0.00625, 160, None, True)
    assert (row.error, row.order) == pytest.approx((2.333e-5, 1.8861), rel=3e-4)
    assert [c.rows[0].error for c in others] == pytest.approx([others[0].rows[0].error] * 3)
    assert len(run_study(cases[1]).cases) == 1
    assert json.loads(render(results=[study, study], format="json"))["studies"][1]["title"]
    plot(results=study, path=tmp_path / "a.svg", against="time")
    plot([solve_equation(RELAXATION)], str(tmp_path / "b.svg"))
    assert {path.name for path in tmp_path.iterdir()} == {"a.svg", "b.svg"}


def test_mittag_leffler():
    assert mittag_leffler(-2, 0.5) == pytest.approx(erfcx(2), rel=1e-12)
    assert mittag_leffler(z=[1j], alpha=1, beta=1.0) == pytest.approx([np.exp(1j)], rel=1e-12)
    assert isinstance(__version__, str)
