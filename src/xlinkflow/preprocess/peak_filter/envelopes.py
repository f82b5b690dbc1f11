"""Gives back the isotope peaks that a filter took from an envelope: the search reads charges and masses from them."""

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.compiled import inner_kernel, kernel
from xlinkflow.peaks import Peaks

# Of the spacing between two peaks of one scan, so the run's systematic error does not count.
_SPACING_TOLERANCE = 20e-6


def complete_envelopes(peaks: Peaks, keep: np.ndarray, max_charges: np.ndarray) -> np.ndarray:
    """`keep`, plus every peak that an unbroken isotope series of one charge joins to a kept peak."""
    return _complete(peaks.offsets, peaks.mz, keep, max_charges.astype(np.int64))


@inner_kernel
def _spread(mz: np.ndarray, reached: np.ndarray, start: int, stop: int, direction: int, spacing: float) -> None:
    """Marks the neighbours of marked peaks, walking from `start` up (+1) or down (-1)."""
    ahead = start
    for peak in range(start, stop, direction):
        if not reached[peak]:
            continue
        tolerance = mz[peak] * _SPACING_TOLERANCE
        while ahead != stop and (mz[ahead] - mz[peak]) * direction < spacing - tolerance:
            ahead += direction
        neighbour = ahead
        while neighbour != stop and (mz[neighbour] - mz[peak]) * direction <= spacing + tolerance:
            reached[neighbour] = True
            neighbour += direction


@kernel
def _complete(offsets: np.ndarray, mz: np.ndarray, keep: np.ndarray, max_charges: np.ndarray) -> np.ndarray:
    completed, reached = keep.copy(), keep.copy()
    for row in range(len(max_charges)):
        start, stop = offsets[row], offsets[row + 1]
        if keep[start:stop].all():
            continue
        for charge in range(1, max_charges[row] + 1):
            for direction in range(-1, 2, 2):
                first, end = (start, stop) if direction > 0 else (stop - 1, start - 1)
                _spread(mz, reached, first, end, direction, ISOTOPE_SPACING / charge)
                for peak in range(start, stop):
                    completed[peak] |= reached[peak]
                    reached[peak] = keep[peak]
    return completed
