"""Making a reader's peaks what every later step relies on: finite, positive and sorted."""

import numpy as np

from xlinkflow.peaks import Peaks
from xlinkflow.spectra.scans import Remarks

MAX_MZ = 1e6
_MIN_PROFILE_POINTS = 50
_MAX_PROFILE_STEP_MZ = 0.11  # above an ion trap's sampling, below the isotope spacing at charge 8


def sum_per_spectrum(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    sums = np.zeros(len(offsets) - 1)
    filled = offsets[1:] > offsets[:-1]
    if filled.any():
        sums[filled] = np.add.reduceat(values, offsets[:-1][filled], dtype=np.float64)
    return sums


def _keep(peaks: Peaks, keep: np.ndarray) -> Peaks:
    if keep.all():
        return peaks
    return Peaks(np.concatenate(([0], np.cumsum(keep)))[peaks.offsets], peaks.mz[keep], peaks.intensity[keep])


def valid_sorted(peaks: Peaks, remarks: Remarks) -> Peaks:
    valid = (peaks.mz > 0) & (peaks.mz < MAX_MZ) & (peaks.intensity >= 0) & (peaks.intensity < np.inf)
    if invalid := len(valid) - int(np.count_nonzero(valid)):
        remarks.counts["peaks with an impossible m/z or intensity were left out"] += invalid
    peaks = _keep(peaks, valid)
    descents = np.flatnonzero(peaks.mz[1:] < peaks.mz[:-1]) + 1
    if np.isin(descents, peaks.offsets).all():
        return peaks
    order = np.lexsort((peaks.mz, np.repeat(np.arange(len(peaks.offsets) - 1), np.diff(peaks.offsets))))
    return Peaks(peaks.offsets, peaks.mz[order], peaks.intensity[order])


def looks_like_profile(peaks: Peaks) -> np.ndarray:
    """For files that do not say: profile points lie on a fine, even grid, and centroids do not."""
    steps = np.diff(peaks.mz)
    on_grid = np.zeros(len(peaks.mz), bool)
    on_grid[2:] = (steps[1:] < _MAX_PROFILE_STEP_MZ) & (np.abs(np.diff(steps)) < 0.15 * steps[1:])
    counts = np.diff(peaks.offsets)
    return (counts >= _MIN_PROFILE_POINTS) & (sum_per_spectrum(on_grid, peaks.offsets) > counts / 2)


def without_empty_centroids(peaks: Peaks, profile: np.ndarray) -> Peaks:
    """Zeros outline the peaks of a profile scan, but among centroids they would be matched as fragments."""
    present = peaks.intensity > 0
    return peaks if present.all() else _keep(peaks, present | np.repeat(profile, np.diff(peaks.offsets)))
