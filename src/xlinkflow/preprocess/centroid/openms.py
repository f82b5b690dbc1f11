"""OpenMS' PeakPickerHiRes, with the noise estimate off as in Lenz et al. 2018."""

import numpy as np
import pyopenms

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.openms_data import parameters_of


def pick_peaks(profiles: Peaks) -> list[tuple[np.ndarray, np.ndarray]]:
    """The m/z values and intensities of each scan's centroids."""
    picker = pyopenms.PeakPickerHiRes()
    picker.setParameters(parameters_of(picker, {"signal_to_noise": 0.0}))
    centroids = []
    for start, stop in zip(profiles.offsets[:-1], profiles.offsets[1:], strict=True):
        profile, picked = pyopenms.MSSpectrum(), pyopenms.MSSpectrum()
        profile.set_peaks((profiles.mz[start:stop].copy(), profiles.intensity[start:stop].copy()))
        picker.pick(profile, picked)
        picked.sortByPosition()
        centroids.append(picked.get_peaks())
    return centroids
