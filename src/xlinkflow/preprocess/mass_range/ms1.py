"""The mass range reduction of Lenz et al. 2018, Table S4, with two safeguards."""

import numpy as np

from xlinkflow.preprocess.ions import follow_precursors, isotope_ladders
from xlinkflow.preprocess.masks import only_bit, range_mask
from xlinkflow.preprocess.stretches import Stretch
from xlinkflow.study.sections.preprocess import Precursors

_APEX_REACH_SECONDS = 10.0
# In an average peptide the second isotope peak is mass / 1850 times as high as the first. No later step is steeper.
_MASS_OF_EQUAL_PEAKS = 1850.0
# A lighter peak under this share of that least height belongs to another ion.
_STRAY_SHARE = 0.6
# A peak under this many times its scan's weakest one may have gone unrecorded.
_DETECTION_MARGIN = 3.0


def isotope_masks(stretch: Stretch, settings: Precursors, max_isotope_error: int) -> np.ndarray:
    """A spectrum keeps the whole range if its charge is unknown or its precursor is in no MS1 scan."""
    charges = only_bit(stretch.spectra.charge_mask.to_numpy())
    traces = follow_precursors(stretch, _APEX_REACH_SECONDS, settings.ms1_tolerance_ppm, unbroken=False).at_apex()
    errors = np.arange(max_isotope_error + 1)
    intensity, _ = isotope_ladders(stretch, traces, np.maximum(charges, 1), -errors, settings.ms1_tolerance_ppm)
    weakest_peaks = np.minimum.reduceat(stretch.peaks.intensity, stretch.peaks.offsets[:-1])[traces.apex]
    doubtful = _in_doubt(intensity, traces.mz * np.maximum(charges, 1), weakest_peaks)
    masks = _table_s4(intensity[:, 1:] > 0) | (doubtful << errors).sum(axis=1)
    return np.where(traces.seen & (charges > 0), masks, range_mask(0, max_isotope_error))


def _in_doubt(intensity: np.ndarray, masses: np.ndarray, weakest_peaks: np.ndarray) -> np.ndarray:
    """Isotope errors that the heights of the peaks leave open, whatever the table says."""
    heavier, lighter = intensity[:, :-1], intensity[:, 1:]
    least_height = heavier * (_MASS_OF_EQUAL_PEAKS / masses[:, None])
    doubtful = np.zeros(intensity.shape, np.int64)
    doubtful[:, :-1] = lighter < _STRAY_SHARE * least_height
    doubtful[:, 1:] |= (heavier > 0) & (lighter == 0) & (least_height < _DETECTION_MARGIN * weakest_peaks[:, None])
    return doubtful


def _table_s4(present: np.ndarray) -> np.ndarray:
    """Column k - 1 of `present` says whether there is a peak k isotopes below the precursor."""
    max_isotope_error = present.shape[1]
    lightest = (present * np.arange(1, max_isotope_error + 1)).max(axis=1)
    # The footnote: one peak lighter is searched however short the range.
    none_found = range_mask(0, max(max_isotope_error - 1, 1))
    continuous = range_mask(np.maximum(lightest - 1, 0), lightest)
    with_gaps = range_mask(0, lightest)
    return np.select([lightest == 0, present.sum(axis=1) == lightest], [none_found, continuous], with_gaps)
