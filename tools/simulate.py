"""Write the simulated data of the fitting examples, from closed forms and seeded noise."""

from pathlib import Path

import numpy as np

from fdesolve import mittag_leffler
from fdesolve.maths.arrays import Array

FOLDER = Path(__file__).parent.parent / "configs/examples/data"


def relaxation() -> str:
    t = np.geomspace(0.01, 1000, 60)
    modulus = 120 + 880 * mittag_leffler(-((t / 2) ** 0.6), 0.6)
    return _table(
        "a fractional Zener solid with a = 0.6, tau = 2, G0 = 1000 and Ginf = 120, and 2% noise",
        {"time": t, "modulus": modulus * np.exp(0.02 * _noise(1, len(t)))},
        units="s,kPa",
    )


def concentration() -> str:
    t = np.tile([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24], 3)
    values = 10 * mittag_leffler(-0.7 * t**0.8, 0.8)
    return _table(
        "fractional elimination with a = 0.8, k = 0.7 and c0 = 10, and 5% noise",
        {
            "sample": np.repeat([1.0, 2, 3], 12),
            "time": t,
            "conc": values * np.exp(0.05 * _noise(2, len(t))),
        },
    )


def driven() -> str:
    t = np.arange(400) / 10
    voltage = np.round(np.where(t % 16 < 8, 2, 0.5) + 0.1 * _noise(3, len(t)), 3)
    step = 1.5 * (1 - mittag_leffler(-0.4 * t**0.7, 0.7))
    charge = np.convolve(np.diff(voltage, prepend=0), step)[: len(t)]
    return _table(
        "D^a q = k (C v - q) with a = 0.7, k = 0.4 and C = 1.5, v held, and noise of 0.02",
        {"time": t, "voltage": voltage, "charge": charge + 0.02 * _noise(4, len(t))},
    )


def files() -> dict[Path, str]:
    makers = (relaxation, concentration, driven)
    return {FOLDER / f"simulated-{make.__name__}.csv": make() for make in makers}


def _noise(seed: int, count: int) -> Array:
    # The legacy generator's stream is the same in every version of NumPy.
    return np.random.RandomState(seed).standard_normal(count)


def _table(model: str, columns: dict[str, Array], units: str = "") -> str:
    rows = (
        ",".join(f"{value:.4g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    heading = [
        "# SIMULATED data, not measurements. Written by tools/simulate.py from",
        f"# {model}.",
    ]
    return "\n".join(filter(None, [*heading, ",".join(columns), units, *rows])) + "\n"


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8")
