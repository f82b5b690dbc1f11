"""One robust constant."""

import numpy as np

from xlinkflow.preprocess.calibration.judge import Model


def fit_offset(conditions: np.ndarray, errors: np.ndarray) -> Model:
    offset = float(np.median(errors))
    return lambda conditions: np.full(len(conditions), offset)
