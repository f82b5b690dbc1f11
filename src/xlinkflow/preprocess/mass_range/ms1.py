"""The mass range reduction of Lenz et al. 2018, Table S4."""

import numpy as np

from xlinkflow.preprocess.ions import follow_precursors, isotope_ladders
from xlinkflow.preprocess.masks import only_bit, range_mask
from xlinkflow.preprocess.stretches import Stretch
from xlinkflow.study.sections.preprocess import Precursors

_APEX_REACH_SECONDS = 10.0


def isotope_masks(stretch: Stretch, settings: Precursors, max_isotope_error: int) -> np.ndarray:
    """A spectrum keeps the whole range if its charge is unknown or its precursor is in no MS1 scan."""
    charges = only_bit(stretch.spectra.charge_mask.to_numpy())
    traces = follow_precursors(stretch, _APEX_REACH_SECONDS, settings.ms1_tolerance_ppm, unbroken=False).at_apex()
    lighter = -np.arange(1, max_isotope_error + 1)
    intensity, _ = isotope_ladders(stretch, traces, np.maximum(charges, 1), lighter, settings.ms1_tolerance_ppm)
    return np.where(traces.seen & (charges > 0), _table_s4(intensity > 0), range_mask(0, max_isotope_error))


def _table_s4(present: np.ndarray) -> np.ndarray:
    """Column k - 1 of `present` says whether there is a peak k isotopes below the precursor."""
    max_isotope_error = present.shape[1]
    lightest = (present * np.arange(1, max_isotope_error + 1)).max(axis=1)
    # The footnote: one peak lighter is searched however short the range.
    none_found = range_mask(0, max(max_isotope_error - 1, 1))
    continuous = range_mask(np.maximum(lightest - 1, 0), lightest)
    with_gaps = range_mask(0, lightest)
    return np.select([lightest == 0, present.sum(axis=1) == lightest], [none_found, continuous], with_gaps)
