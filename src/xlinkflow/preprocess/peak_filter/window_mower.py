"""OpenMS' WindowMower with jumping windows, as in Lenz et al. 2018."""

import numpy as np
import pyopenms

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.openms_data import parameters_of
from xlinkflow.study.sections.preprocess import PeakFilter


def select_peaks(peaks: Peaks, settings: PeakFilter) -> np.ndarray:
    """Whether each peak is kept. No spectrum may be empty."""
    mower = pyopenms.WindowMower()
    mower.setParameters(
        parameters_of(
            mower, {"movetype": "jump", "windowsize": float(settings.window_mz), "peakcount": settings.peaks_per_window}
        )
    )
    keep = np.zeros(len(peaks.mz), bool)
    for start, stop in zip(peaks.offsets[:-1], peaks.offsets[1:], strict=True):
        mz = peaks.mz[start:stop]
        # WindowMower cuts the last window's quota by the width that its peaks span, and so drops a lone heavy fragment.
        # One more peak beyond the end makes that window a full one.
        end_mz = mz[-1] + 2 * settings.window_mz
        spectrum = pyopenms.MSSpectrum()
        spectrum.set_peaks((np.append(mz, end_mz), np.append(peaks.intensity[start:stop], np.float32(0))))
        mower.filterPeakSpectrumForTopNInJumpingWindow(spectrum)
        kept_mz = spectrum.get_peaks()[0]
        keep[start + np.searchsorted(mz, kept_mz[kept_mz < end_mz])] = True
    return keep
