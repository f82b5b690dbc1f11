"""OpenMS' port of Biosaur2 (Abdrakhimov et al. 2021), which needs only two scans for a feature."""

import pandas as pd
import pyopenms

from xlinkflow.preprocess.openms_data import as_experiment, as_table, parameters_of
from xlinkflow.preprocess.stretches import Stretch

# Room for a whole envelope around the lowest and the highest precursor.
_MZ_MARGIN = 10.0


def find(stretch: Stretch, charges: tuple[int, int], tolerance_ppm: float) -> pd.DataFrame:
    finder, features = pyopenms.Biosaur2Algorithm(), pyopenms.FeatureMap()
    values = {
        "mini": 0.0,
        "minmz": max(float(stretch.spectra.precursor_mz.min()) - _MZ_MARGIN, 0.0),
        "maxmz": float(stretch.spectra.precursor_mz.max()) + _MZ_MARGIN,
        "htol": tolerance_ppm,
        "itol": tolerance_ppm,
        "cmin": charges[0],
        "cmax": charges[1],
        "iuse": -1,
    }
    finder.setParameters(parameters_of(finder, values))
    finder.setMSData(as_experiment(stretch))
    finder.run(features)
    return as_table(features, stretch.faims_volts)
