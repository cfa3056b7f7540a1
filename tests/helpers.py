import mpmath as mp

import fdesolve


def run(equation, **options):
    """The result of one case, which must not fail."""
    (case,) = fdesolve.run_study(fdesolve.Case(equation, **options)).cases
    assert case.failure is None
    return case


def sequential_solution(alpha, coefficients, initial, t, terms=500):
    """Σ a_k t^(kα)/Γ(kα+1), summed at 80 digits."""
    with mp.workdps(80):
        alpha, c = mp.mpf(str(alpha)), [mp.mpf(str(x)) for x in coefficients]
        a = [mp.mpf(x) for x in initial]
        while len(a) < terms:
            a.append(-mp.fdot(c[1:], a[: -len(c) : -1]) / c[0])
        x = mp.mpf(t) ** alpha
        return float(mp.fsum(a[k] * x**k * mp.rgamma(k * alpha + 1) for k in range(terms)))
