"""What the report says about a calibration."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from xlinkflow.chemistry.tolerance import Tolerance

_HISTOGRAM_BINS = 40
_COVERED_SHARE = 0.99
_COVERED_SIGMAS = 3.0


def error_figures(before_ppm: np.ndarray, after_ppm: np.ndarray) -> dict[str, Any]:
    limit = max(math.ceil(np.abs(np.concatenate([before_ppm, after_ppm])).max()), 1)
    edges = np.linspace(-limit, limit, _HISTOGRAM_BINS + 1)
    return {
        "calibrants": len(before_ppm),
        "before": _centre_and_size(before_ppm),
        "after": _centre_and_size(after_ppm),
        "histogram": {
            "edges_ppm": edges.round(3).tolist(),
            "before": np.histogram(before_ppm, edges)[0].tolist(),
            "after": np.histogram(after_ppm, edges)[0].tolist(),
        },
    }


def supported_tolerance(residuals: np.ndarray, peptides: int, in_da: bool) -> Tolerance:
    """Covers 99% of the held-out errors and three standard deviations; more, where few peptides measure them."""
    sizes = np.abs(residuals)
    sigma = np.median(sizes) / ndtri(0.75)
    width = float(max(np.quantile(sizes, _COVERED_SHARE), sigma * stdtrit(max(peptides - 1, 1), ndtr(_COVERED_SIGMAS))))
    return (
        Tolerance(max(math.ceil(width * 100), 1) / 100, "Da") if in_da else Tolerance(max(math.ceil(width), 1), "ppm")
    )


def _centre_and_size(errors_ppm: np.ndarray) -> dict[str, float]:
    return {
        "median_ppm": round(float(np.median(errors_ppm)), 3),
        "median_abs_ppm": round(float(np.median(np.abs(errors_ppm))), 3),
    }
