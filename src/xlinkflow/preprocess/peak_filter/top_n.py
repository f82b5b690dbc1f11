"""The most intense peaks of a spectrum, down to a share of its base peak."""

import numpy as np

from xlinkflow.peaks import Peaks
from xlinkflow.study.sections.preprocess import PeakFilter


def select_peaks(peaks: Peaks, settings: PeakFilter) -> np.ndarray:
    """Whether each peak is kept. Peaks that tie with the last kept one stay too. No spectrum may be empty."""
    counts = np.diff(peaks.offsets)
    least = settings.min_ratio * np.maximum.reduceat(peaks.intensity, peaks.offsets[:-1])
    for row in np.flatnonzero(counts > settings.top_n):
        intensity = peaks.intensity[peaks.offsets[row] : peaks.offsets[row + 1]]
        least[row] = max(least[row], np.partition(intensity, -settings.top_n)[-settings.top_n])
    return peaks.intensity >= np.repeat(least, counts)
