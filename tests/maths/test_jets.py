import mpmath as mp
import numpy as np
import pytest

from fdesolve.maths.derivative.jets import derivatives
from fdesolve.maths.expression import parse
from fdesolve.maths.expression.program import FUNCTIONS

IN_MPMATH = {
    "log2": lambda x: mp.log(x, 2),
    "erfcx": lambda x: mp.exp(x * x) * mp.erfc(x),
    "abs": abs,
    "heaviside": lambda x: 1,
}
UNARY = [name for name, (_, counts) in FUNCTIONS.items() if counts == (1,)]


def assert_derivatives(text, function):
    with mp.workdps(30):
        true = [float(value) for value in mp.diffs(function, mp.mpf("0.6"), 4)]
    found = derivatives(parse(text, ["t"]), np.array([0.6]), 4)[:, 0]
    assert found == pytest.approx(true, rel=1e-11, abs=1e-20)


@pytest.mark.parametrize("name", UNARY)
def test_every_function(name):
    function = IN_MPMATH.get(name) or getattr(mp, name.replace("arc", "a"))
    shift = 0.25 + name.endswith("cosh")
    assert_derivatives(f"{name}({shift} + t^2)", lambda t: function(shift + t**2))


def test_operators():
    assert_derivatives(
        "-t^t/(2 - t) + 3^t*max(t, 0.1) - min(t^-2, 9)*gamma(-t)",
        lambda t: -(t**t) / (2 - t) + 3**t * t - t**-2 * mp.gamma(-t),
    )


def test_mittag_leffler():
    assert_derivatives(
        "mittag_leffler(-t, 0.7, 1.3)",
        lambda t: mp.fsum((-t) ** k * mp.rgamma(mp.mpf("0.7") * k + 1.3) for k in range(90)),
    )


def test_a_power_of_a_constant_zero_is_flat():
    assert not derivatives(parse("max(t - 1, 0)^1.5", ["t"]), np.array([0.5]), 3).any()
