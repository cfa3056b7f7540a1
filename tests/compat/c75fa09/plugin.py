import numpy as np
from scipy.special import binom

import fdesolve


def weights(a, n):
    k = np.arange(n)
    return np.convolve((-1) ** k * binom(a, k), [1 + a / 2, -a / 2])[:n]


fdesolve.register_scheme(fdesolve.Scheme("weighted-gl", weights, 2, "A summary"))
