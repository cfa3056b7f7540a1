"""The array types in signatures, and their rounding unit."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]

EPS = float(np.finfo(np.float64).eps)
