"""A spectrum's fragment error as a line through a few points, so that no second copy of the peaks is stored."""

import numpy as np

# Part of the calibration table's format.
KNOTS_MZ = np.array([100.0, 250.0, 400.0, 550.0, 700.0, 900.0, 1100.0, 1400.0, 2000.0, 4000.0])


def errors_at(curves: np.ndarray, rows: np.ndarray, mz: np.ndarray) -> np.ndarray:
    """The error of `curves[rows[i]]` at `mz[i]`, in m/z units. The end segments continue beyond the knots."""
    position = np.interp(mz, KNOTS_MZ, np.arange(len(KNOTS_MZ)))
    segment = np.minimum(position.astype(np.int64), len(KNOTS_MZ) - 2)
    slopes = np.diff(curves, axis=1) / np.diff(KNOTS_MZ)
    intercepts = curves[:, :-1] - slopes * KNOTS_MZ[:-1]
    cell = rows * slopes.shape[1] + segment
    return intercepts.ravel()[cell] + slopes.ravel()[cell] * mz
