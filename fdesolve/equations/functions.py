"""Calls of the user's own functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdesolve.errors import InputError, blame
from fdesolve.maths.arrays import Array


def on_times(
    function: Callable[..., Any], t: Array, more: tuple[Array, ...], count: int, name: str
) -> Array:
    """A user's function of t as `count` real rows, one column for each time.

    It gets copies, so it cannot alter our arrays.
    """
    try:
        with np.errstate(all="ignore"):
            given = function(t.copy(), *(array.copy() for array in more))
    except (TypeError, ValueError) as error:
        message = f"{name} must work on arrays of times (np.cos, not math.cos); it raised: {error}"
        raise InputError(message) from error
    except Exception as error:
        blame(error, name)
        raise
    bare = not isinstance(given, list | tuple) and np.ndim(given) < (2 if count == 1 else 1)
    rows = [given] if bare else given
    if len(rows) != count:
        raise InputError(f"{name} gave {len(rows)} value(s) for {count} variable(s)")
    values = np.empty((count, len(t)))
    for index, row in enumerate(rows):
        if np.iscomplexobj(row):
            raise InputError(f"{name} gave a complex value; only real equations are solved")
        values[index] = row
    return values
