"""The array types in signatures, and constants for working with them."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]

EPS = float(np.finfo(np.float64).eps)
# Values that are worked on at a time, so that temporary arrays stay in the cache.
CHUNK = 16_384
