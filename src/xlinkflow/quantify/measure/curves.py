"""A smooth curve through points of which some are wrong."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_POINTS_PER_KNOT, _MAX_KNOTS, _MAX_POINTS = 5, 60, 3000
_PENALTIES = 10.0 ** np.arange(-2, 7)
_BISQUARE_SDS = 4.685
_ROUNDS = 3


class Curve(NamedTuple):
    """Level beyond its ends."""

    x: np.ndarray
    y: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.x, self.y)


def robust_sd(residuals: np.ndarray) -> float:
    """Around zero; 0 without residuals."""
    return 1.4826 * float(np.median(np.abs(residuals))) if len(residuals) else 0.0


def fit_curve(x: np.ndarray, y: np.ndarray) -> tuple[Curve, float]:
    """A penalised spline (Eilers and Marx 1996) with bisquare weights, and its error at a point that it has not seen.

    OpenMS' LOWESS needs its span given. Here cross-validation sets the stiffness, for a dozen points as for thousands.
    """
    if len(np.unique(x)) < _POINTS_PER_KNOT:
        level = np.median(y) if len(y) else 0.0
        return Curve(np.zeros(1), np.array([level])), robust_sd(y - level)
    order = np.argsort(x, kind="stable")[:: len(x) // (_MAX_POINTS + 1) + 1]
    x, y = x[order], y[order]
    pieces = min(len(x) // _POINTS_PER_KNOT, _MAX_KNOTS)
    basis = _cubic_basis((x - x[0]) / (x[-1] - x[0]), pieces)
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    residuals = y - pd.Series(y).rolling(9, center=True, min_periods=1).median().to_numpy()
    sd = max(robust_sd(residuals), robust_sd(np.diff(y)))
    for _ in range(_ROUNDS):
        # The small least weight keeps the system solvable.
        weights = np.maximum(1 - (residuals / (_BISQUARE_SDS * sd + 1e-9)) ** 2, 1e-3) ** 2
        gram, moments, fits = (basis.T * weights) @ basis, basis.T @ (weights * y), []
        for penalty in _PENALTIES:
            inverse = np.linalg.inv(gram + penalty * bends.T @ bends)
            leverage = weights * ((basis @ inverse) * basis).sum(axis=1)
            held_out = (y - basis @ (inverse @ moments)) / np.maximum(1 - leverage, 1e-3)
            fits.append((weights @ held_out**2, inverse @ moments, held_out))
        _, coefficients, held_out = min(fits, key=lambda fit: fit[0])
        residuals, sd = y - basis @ coefficients, robust_sd(held_out)
    grid = np.linspace(0, 1, 8 * pieces + 1)
    return Curve(x[0] + grid * (x[-1] - x[0]), _cubic_basis(grid, pieces) @ coefficients), sd


def _cubic_basis(shares: np.ndarray, pieces: int) -> np.ndarray:
    """Uniform B-splines over 0 to 1. Importing scipy's takes longer than all fits of a small study."""
    distance = np.abs(shares[:, None] * pieces - np.arange(-1, pieces + 2))
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
