"""Biosaur's method, in kernels: peaks that follow each other are a hill, and hills that elute together an envelope."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.compiled import inner_kernel, kernel
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.stretches import Stretch

_MAX_MISSING_SCANS = 1
_VALLEY_DEPTH = 3.0  # a hill ends where it has fallen, and risen again, by this factor
_MAX_ISOTOPES = 12
_MASS_PER_HEAVY_ATOM = 1850.0  # a peptide of this mass holds one heavy isotope on average
_LEAST_ELUTION_COSINE = 0.6
_LEAST_PATTERN_COSINE = 0.8
_NONE = -1
_HILL = np.dtype([("mz", "f8"), ("area", "f8"), ("norm", "f8"), ("first", "i8"), ("last", "i8"), ("start", "i8")])
"""`first` and `last` are scans. Its profile begins at `start` among all, and has the Euclidean length `norm`."""


def find(stretch: Stretch, charges: tuple[int, int], tolerance_ppm: float) -> pd.DataFrame:
    hills, profiles, apexes = _hills(stretch.peaks, tolerance_ppm * 1e-6)
    tried = np.arange(charges[0], charges[1] + 1)
    envelopes, fits = np.full((len(hills) * len(tried), _MAX_ISOTOPES), _NONE), np.zeros(len(hills) * len(tried))
    _list_envelopes(hills, profiles, tried, tolerance_ppm * 1e-6, envelopes, fits)
    rows = np.argsort(-fits, kind="stable")[: np.count_nonzero(fits)]
    members = envelopes[rows]
    _share_out(members, np.zeros(len(hills), bool))
    rows, members = rows[members[:, 1] != _NONE], members[members[:, 1] != _NONE]

    is_member = members != _NONE
    own = hills[np.where(is_member, members, members[:, :1])]
    strongest = members[np.arange(len(members)), own["area"].argmax(axis=1)]
    features = {
        "mz": own["mz"][:, 0],
        "charge": tried[rows % len(tried)],
        "rt_seconds": stretch.rt_seconds[apexes[strongest]],
        "intensity": (own["area"] * is_member).sum(axis=1),
        "first_seconds": stretch.rt_seconds[own["first"].min(axis=1)],
        "lowest_mz": own["mz"][:, 0],
        "last_seconds": stretch.rt_seconds[own["last"].max(axis=1)],
        "highest_mz": own["mz"].max(axis=1),
        "faims_volts": stretch.faims_volts,
    }
    return pd.DataFrame(features)


def _hills(peaks: Peaks, tolerance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those of two peaks or more by m/z, their intensities scan by scan, and the scan of each one's apex."""
    founder = np.arange(len(peaks.mz))
    _link(peaks, tolerance, founder, peaks.intensity.copy(), peaks.intensity.copy(), np.zeros(len(founder), bool))
    is_kept = np.bincount(founder, peaks.intensity > 0, len(founder)) > 1
    rows = np.flatnonzero(is_kept[founder])
    hill, intensity = np.cumsum(is_kept)[founder[rows]] - 1, peaks.intensity[rows].astype(float)
    scan = np.repeat(np.arange(len(peaks.offsets) - 1), np.diff(peaks.offsets))

    hills = np.zeros(is_kept.sum(), _HILL)
    hills["area"], hills["norm"] = np.bincount(hill, intensity), np.sqrt(np.bincount(hill, intensity**2))
    hills["mz"] = np.bincount(hill, intensity * peaks.mz[rows]) / hills["area"]
    last, tallest, apexes = np.zeros(len(hills), np.int64), np.zeros(len(hills)), np.zeros(len(hills), np.int64)
    np.maximum.at(last, hill, scan[rows])
    np.maximum.at(tallest, hill, intensity)
    np.maximum.at(apexes, hill, scan[rows] * (intensity == tallest[hill]))
    hills["first"], hills["last"] = scan[is_kept], last
    lengths = last - hills["first"] + 1
    hills["start"] = np.cumsum(lengths) - lengths
    profiles = np.zeros(lengths.sum())
    profiles[(hills["start"] - hills["first"])[hill] + scan[rows]] = intensity
    order = np.argsort(hills["mz"], kind="stable")
    return hills[order], profiles, apexes[order]


@kernel
def _link(
    peaks: Peaks, tolerance: float, founder: np.ndarray, summit: np.ndarray, valley: np.ndarray, taken: np.ndarray
) -> None:
    """Gives each peak the first peak of its hill, and the hill's height and lowest point since then, so far."""
    offsets, mz = peaks.offsets, peaks.mz
    for scan in range(1, len(offsets) - 1):
        for back in range(1, min(scan, _MAX_MISSING_SCANS + 1) + 1):
            low, stop = offsets[scan - back], offsets[scan - back + 1]
            for peak in range(offsets[scan], offsets[scan + 1]):
                reach, nearest = mz[peak] * tolerance, _NONE
                while low < stop and mz[low] < mz[peak] - reach:
                    low += 1
                other = low
                while founder[peak] == peak and other < stop and mz[other] <= mz[peak] + reach:
                    if not taken[other]:
                        reach, nearest = abs(mz[other] - mz[peak]), other
                    other += 1
                if nearest == _NONE:
                    continue
                taken[nearest], height = True, peaks.intensity[peak]
                if min(summit[nearest], height) <= _VALLEY_DEPTH * valley[nearest]:
                    founder[peak] = founder[nearest]
                    if height < summit[nearest]:
                        summit[peak], valley[peak] = summit[nearest], min(valley[nearest], height)


@inner_kernel
def _next_isotope(hills: np.ndarray, profiles: np.ndarray, before: int, low: int, mz: float, tolerance: float) -> int:
    """The hill from `low` on, at this m/z, that elutes most like the one before."""
    one, best, best_cosine = hills[before], _NONE, _LEAST_ELUTION_COSINE
    for number in range(low, len(hills)):
        other, product = hills[number], 0.0
        if other.mz > mz * (1 + tolerance):
            break
        for scan in range(max(one.first, other.first), min(one.last, other.last) + 1):
            product += profiles[one.start + scan - one.first] * profiles[other.start + scan - other.first]
        if product > best_cosine * one.norm * other.norm:
            best, best_cosine = number, product / (one.norm * other.norm)
    return best


@kernel
def _list_envelopes(
    hills: np.ndarray,
    profiles: np.ndarray,
    charges: np.ndarray,
    tolerance: float,
    members: np.ndarray,
    fits: np.ndarray,
) -> None:
    """For each hill and charge, the longest envelope from there that fits a peptide's, and a rank by size and fit."""
    for column in range(len(charges)):
        spacing = ISOTOPE_SPACING / charges[column]
        for start in range(len(hills)):
            row = start * len(charges) + column
            heavy_atoms, envelope = hills[start].mz * charges[column] / _MASS_PER_HEAVY_ATOM, members[row]
            envelope[0], size, expected = start, 1, 1.0
            product, seen, model = hills[start].area, hills[start].area ** 2, 1.0
            for isotope in range(1, _MAX_ISOTOPES):
                before = envelope[isotope - 1]
                mz, low, high = hills[before].mz + spacing, before, len(hills)
                while low < high:
                    middle = (low + high) >> 1
                    low, high = (middle + 1, high) if hills[middle].mz < mz * (1 - tolerance) else (low, middle)
                envelope[isotope] = _next_isotope(hills, profiles, before, low, mz, tolerance)
                if envelope[isotope] == _NONE:
                    break
                expected, area = expected * heavy_atoms / isotope, hills[envelope[isotope]].area
                product, seen, model = product + area * expected, seen + area**2, model + expected**2
                cosine = product / np.sqrt(seen * model)
                if cosine >= _LEAST_PATTERN_COSINE:
                    size, fits[row] = isotope + 1, isotope + 1 + _MAX_ISOTOPES * cosine
            for isotope in range(size, _MAX_ISOTOPES):
                envelope[isotope] = _NONE


@kernel
def _share_out(members: np.ndarray, taken: np.ndarray) -> None:
    """In turn, each envelope keeps its hills up to the first that is taken. It needs two."""
    for envelope in members:
        is_whole = not taken[envelope[0]] and not taken[envelope[1]]
        for isotope in range(_MAX_ISOTOPES):
            is_whole = is_whole and envelope[isotope] != _NONE and not taken[envelope[isotope]]
            if is_whole:
                taken[envelope[isotope]] = True
            else:
                envelope[isotope] = _NONE
