import mpmath as mp
import numpy as np
import pytest

from fdesolve.schemes import graded, weights
from fdesolve.schemes.registry import SCHEMES
from tests.schemes.recurrences import weight


@pytest.mark.parametrize("scheme", ["l1", "l1-zeta", "zeta"])
@pytest.mark.parametrize("a", [1e-6, 0.3, 0.9999998, 1.0000002, 1.4, 1.999])
def test_the_papers_weights_keep_their_digits(scheme, a):
    found = SCHEMES[scheme].weights(a, 10**5)
    with mp.workdps(50):
        for k in (0, 1, 2, 3, 1023, 1024, 10**5 - 1):
            # Near a = 0 the rounding of 1 − a itself shows, in weights that are 1e-6 of the first.
            slack = 1e-15 / max(k, 1) if a < 0.01 else 0
            assert found[k] == pytest.approx(float(weight(scheme, mp.mpf(a), k)), 1e-13, slack)


@pytest.mark.parametrize("scheme", ["l1-zeta", "zeta"])
@pytest.mark.parametrize("a", [1 - 1e-12, 1, 1 + 1e-12])
def test_order_one_is_the_three_point_formula(scheme, a):
    assert SCHEMES[scheme].weights(a, 5) == pytest.approx([1.5, -2, 0.5, 0, 0], abs=1e-10)


@pytest.mark.parametrize("steps", [1, 2, 3, 4])
def test_convolution_quadrature_is_a_power_of_the_bdf_polynomial(steps):
    def symbol(x):
        return sum((1 - x) ** j / j for j in range(1, steps + 1))

    expected = [float(c) for c in mp.taylor(lambda x: symbol(x) ** 0.3, 0, 9)]
    assert weights.bdf(steps, 0.3, 10) == pytest.approx(expected, rel=1e-13)
    product = np.convolve(weights.bdf(steps, 0.3, 400), weights.bdf(steps, 0.7, 400))[:400]
    assert product[steps + 1 :] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("count", [1, 2, 3])
def test_few_weights_are_the_first_of_many(name, count):
    assert SCHEMES[name].weights(0.4, count) == pytest.approx(SCHEMES[name].weights(0.4, 9)[:count])


@pytest.mark.parametrize(("rule", "sign"), [(graded.l1, -1), (graded.trapezoid, 1)])
def test_graded_weights_against_mpmath_where_steps_are_tiny(rule, sign):
    """The weight of a node is the operator applied to its hat function, a sum of three ramps."""
    t = (np.arange(1025) / 1024) ** (17 / 3)
    found = rule(0.3, t, 2)
    with mp.workdps(80):
        s, p = [mp.mpf(x) for x in t], 1 + sign * mp.mpf(0.3)

        def slope(j):
            return (
                ((s[-1] - s[j - 1]) ** p - (s[-1] - s[j]) ** p) / (s[j] - s[j - 1])
                if j < 1025
                else 0
            )

        expected = np.array(
            [float((slope(j) - slope(j + 1)) / mp.gamma(p + 1)) for j in range(1, 1025)]
        )
    # L1's weights are differences of numbers near 1, which is harmless as they multiply z itself.
    assert found[1] == pytest.approx(expected, rel=1e-12, abs=2e-15 if sign < 0 else 0)
    assert found[0, -1] == 0
