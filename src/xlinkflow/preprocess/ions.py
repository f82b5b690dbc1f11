"""Follows precursor ions through MS1 scans, and reads off their isotope peaks."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.compiled import inner_kernel, kernel
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.stretches import Stretch

_MAX_MISSING_SCANS = 1


class Traces(NamedTuple):
    """Each ion is seen from scan `first` to `last`, and is strongest in `apex`, at `mz`. Unseen: `last < first`."""

    first: np.ndarray
    last: np.ndarray
    apex: np.ndarray
    mz: np.ndarray

    @property
    def seen(self) -> np.ndarray:
        return self.last >= self.first

    def at_apex(self) -> "Traces":
        return self._replace(first=self.apex, last=np.where(self.seen, self.apex, -1))

    def take(self, rows: np.ndarray) -> "Traces":
        return Traces(*(column[rows] for column in self))


def follow_precursors(stretch: Stretch, reach_seconds: float, tolerance_ppm: float, unbroken: bool) -> Traces:
    """The trace of each MS2 scan's precursor. An `unbroken` one ends where the ion is missing from two scans."""
    survey = stretch.spectra.survey.to_numpy(np.int64, copy=True)
    rt_seconds = stretch.rt_seconds
    earliest = np.searchsorted(rt_seconds, rt_seconds[survey] - reach_seconds)
    latest = np.searchsorted(rt_seconds, rt_seconds[survey] + reach_seconds, side="right") - 1
    mz = stretch.spectra.precursor_mz.to_numpy(np.float64, copy=True)
    traces = Traces(survey + 1, np.full_like(survey, -1), survey.copy(), mz)
    max_missing = _MAX_MISSING_SCANS if unbroken else len(rt_seconds)
    _follow(stretch.peaks, traces, earliest, latest, max_missing, tolerance_ppm * 1e-6)
    return traces


def isotope_ladders(
    stretch: Stretch, traces: Traces, charges: np.ndarray, steps: np.ndarray, tolerance_ppm: float
) -> tuple[np.ndarray, np.ndarray]:
    """Intensity and m/z of the peaks `steps` isotopes heavier than each ion, averaged over the scans of its trace."""
    expected_mz = traces.mz[:, None] + steps * ISOTOPE_SPACING / charges[:, None]
    intensity, weighted_mz = np.zeros(expected_mz.shape), np.zeros(expected_mz.shape)
    _sum_peaks(stretch.peaks, traces, np.ascontiguousarray(expected_mz), tolerance_ppm * 1e-6, intensity, weighted_mz)
    mz = np.divide(weighted_mz, intensity, out=expected_mz, where=intensity > 0)
    return intensity / np.maximum(traces.last - traces.first + 1, 1)[:, None], mz


@inner_kernel
def _strongest_peak(peaks: Peaks, scan: int, mz: float, tolerance: float) -> int:
    """Its position among all peaks, or -1."""
    low, high = peaks.offsets[scan], peaks.offsets[scan + 1]
    while low < high:
        middle = (low + high) // 2
        if peaks.mz[middle] < mz * (1 - tolerance):
            low = middle + 1
        else:
            high = middle
    best, best_intensity = -1, 0.0
    while low < peaks.offsets[scan + 1] and peaks.mz[low] <= mz * (1 + tolerance):
        if peaks.intensity[low] > best_intensity:
            best, best_intensity = low, peaks.intensity[low]
        low += 1
    return best


@kernel
def _follow(
    peaks: Peaks, traces: Traces, earliest: np.ndarray, latest: np.ndarray, max_missing: int, tolerance: float
) -> None:
    for ion in range(len(earliest)):
        survey, mz, highest = traces.apex[ion], traces.mz[ion], 0.0
        for direction in range(-1, 2, 2):
            scan, missing = survey + max(direction, 0), 0
            while earliest[ion] <= scan <= latest[ion] and missing <= max_missing:
                peak = _strongest_peak(peaks, scan, mz, tolerance)
                missing = missing + 1 if peak < 0 else 0
                if peak >= 0:
                    traces.first[ion] = scan if highest == 0 else min(traces.first[ion], scan)
                    traces.last[ion] = max(traces.last[ion], scan)
                    if peaks.intensity[peak] > highest:
                        highest, traces.apex[ion], traces.mz[ion] = peaks.intensity[peak], scan, peaks.mz[peak]
                scan += direction


@kernel
def _sum_peaks(
    peaks: Peaks, traces: Traces, mz: np.ndarray, tolerance: float, intensity: np.ndarray, weighted_mz: np.ndarray
) -> None:
    for ion in range(mz.shape[0]):
        for scan in range(traces.first[ion], traces.last[ion] + 1):
            for step in range(mz.shape[1]):
                peak = _strongest_peak(peaks, scan, mz[ion, step], tolerance)
                if peak >= 0:
                    intensity[ion, step] += peaks.intensity[peak]
                    weighted_mz[ion, step] += peaks.intensity[peak] * peaks.mz[peak]
