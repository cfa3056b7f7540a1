"""The kernel lives in `fdesolve.maths.kernel`."""

from fdesolve.maths.kernel import DECAYED, exponentials

__all__ = ["DECAYED", "exponentials"]
