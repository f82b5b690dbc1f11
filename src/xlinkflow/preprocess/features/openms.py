"""OpenMS' centroided FeatureFinder, on traces of seven scans as in Lenz et al. 2018."""

import pandas as pd
import pyopenms

from xlinkflow.preprocess.openms_data import as_experiment, as_table, parameters_of
from xlinkflow.preprocess.stretches import Stretch

_MIN_SCANS = 7


def find(stretch: Stretch, charges: tuple[int, int], tolerance_ppm: float) -> pd.DataFrame:
    finder, features = pyopenms.FeatureFinderAlgorithmPicked(), pyopenms.FeatureMap()
    if len(stretch.rt_seconds) < _MIN_SCANS:
        return as_table(features, stretch.faims_volts)
    # This finder takes no relative tolerance.
    tolerance_mz = float(stretch.spectra.precursor_mz.median()) * tolerance_ppm * 1e-6
    values = {
        "mass_trace:mz_tolerance": tolerance_mz,
        "mass_trace:min_spectra": _MIN_SCANS,
        "isotopic_pattern:mz_tolerance": tolerance_mz,
        "isotopic_pattern:charge_low": charges[0],
        "isotopic_pattern:charge_high": charges[1],
    }
    run = as_experiment(stretch)
    run.updateRanges()
    finder.run(run, features, parameters_of(finder, values), pyopenms.FeatureMap())
    return as_table(features, stretch.faims_volts)
