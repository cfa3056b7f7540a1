"""Subdiffusion, D^α u = Δu, of a hot square on a 100 × 100 grid with cold edges."""

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import fdesolve

TIMES = [1e-7, 1e-5, 1e-3]


def spread(n: int, alpha: float) -> fdesolve.Solution:
    second = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) * (n + 1) ** 2
    laplacian = sparse.csr_array(sparse.kronsum(second, second))
    hot = np.abs(np.arange(1, n + 1) / (n + 1) - 0.5) < 0.2
    return fdesolve.solve(
        lambda t, u: laplacian @ u,
        (0, TIMES[-1]),
        np.outer(hot, hot).ravel().astype(float),
        alpha,
        jac=laplacian,
        t_eval=TIMES,
        rtol=1e-4,
        atol=1e-6,
        vectorized=True,
    )


def main(n: int = 100) -> None:
    solution, figure = spread(n, 0.5), Figure((8, 2.7), 150, layout="constrained")
    for axes, t, u in zip(figure.subplots(1, len(TIMES)), solution.t, solution.y.T, strict=True):
        image = axes.imshow(u.reshape(n, n), extent=(0, 1, 0, 1), vmin=0, vmax=1, cmap="magma")
        axes.set_title(f"t = {t:g}")
    figure.colorbar(image, ax=figure.axes, label="u")
    figure.savefig("subdiffusion.png")


if __name__ == "__main__":
    main()
