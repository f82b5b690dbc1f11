"""A smooth curve through points of which some are wrong."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import median_filter

_POINTS_PER_KNOT, _MAX_KNOTS = 5, 60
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
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    pieces = min(len(x) // _POINTS_PER_KNOT, _MAX_KNOTS)
    knots = x[0] + (x[-1] - x[0]) * np.arange(-3, pieces + 4) / pieces
    basis = BSpline.design_matrix(x, knots, 3, extrapolate=True).toarray()
    bends = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    residuals = y - median_filter(y, min(9, len(y) - 1 | 1), mode="mirror")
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
    grid = np.linspace(x[0], x[-1], 8 * pieces + 1)
    return Curve(grid, BSpline(knots, coefficients, 3)(grid)), sd
