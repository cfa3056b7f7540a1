"""The implied volatility of the rough Heston model, from 200 complex Riccati equations at once.

    D^α h = F(h) = −(u² + iu)/2 + (iρνu − λ) h + ν² h²/2,    h(0) = 0,

and the characteristic function of the log-price at the frequency u is exp ∫ (λθ h + V₀ F(h)) dt.
"""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import optimize, special

import fdesolve

Real, Complex = NDArray[np.float64], NDArray[np.complex128]

LAMBDA, THETA, NU, RHO, V0, MATURITY = 0.3, 0.04, 0.3, -0.7, 0.04, 0.25
FREQUENCIES, HIGHEST = 200, 200.0


def characteristic(u: Complex, alpha: float) -> Complex:
    """The integral in the exponent is one more unknown, of order 1."""
    count, w = len(u), u[:, None]

    def riccati(t: Real, y: Complex) -> Complex:
        h = y[:count]
        f = -(w**2 + 1j * w) / 2 + (1j * RHO * NU * w - LAMBDA) * h + (NU * h) ** 2 / 2
        return np.concatenate([f, LAMBDA * THETA * h + V0 * f])

    solution = fdesolve.solve(
        riccati,
        (0, MATURITY),
        np.zeros(2 * count, complex),
        alpha=np.repeat([alpha, 1], count),
        jac_sparsity=np.kron([[1, 0], [1, 0]], np.eye(count)),
        vectorized=True,
    )
    return np.exp(solution.y[count:, -1])


def calls(strikes: Real, alpha: float) -> Real:
    """Prices for a spot of 1 and no interest, by Lewis's integral along Im u = −1/2."""
    x, weights = special.roots_sh_legendre(FREQUENCIES)
    u = HIGHEST * x
    waves = np.exp(-1j * np.outer(np.log(strikes), u)) * characteristic(u - 0.5j, alpha)
    return 1 - np.sqrt(strikes) / np.pi * (waves.real @ (HIGHEST * weights / (u**2 + 0.25)))


def implied_volatility(price: float, strike: float) -> float:
    def excess(volatility: float) -> float:
        spread = volatility * MATURITY**0.5
        d = spread / 2 - np.log(strike) / spread
        return special.ndtr(d) - strike * special.ndtr(d - spread) - price

    return optimize.brentq(excess, 0.01, 2)


def main() -> None:
    strikes, figure = np.linspace(0.8, 1.2, 41), Figure((5.2, 3.6), 150, layout="constrained")
    axes = figure.add_subplot(xlabel="strike", ylabel="implied volatility")
    for alpha, name in ((0.6, "rough, α = 0.6"), (1, "classical, α = 1")):
        axes.plot(strikes, [*map(implied_volatility, calls(strikes, alpha), strikes)], label=name)
    axes.legend(title=f"Heston model at T = {MATURITY}")
    figure.savefig("rough-heston.png")


if __name__ == "__main__":
    main()
