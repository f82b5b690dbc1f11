"""MetaMorpheus' random forest (Lu et al. 2018) on m/z, time, total ion current and injection time."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from xlinkflow.preprocess.calibration.judge import Model

_TREES = 20


def fit_forest(conditions: np.ndarray, errors: np.ndarray) -> Model:
    # One measurement is mostly noise, so a leaf averages many: more of them, the more there are.
    leaf_size = max(3, round(np.sqrt(len(errors)) / 3))
    forest = RandomForestRegressor(_TREES, min_samples_leaf=leaf_size, max_samples=0.6, random_state=0)
    return forest.fit(conditions, errors).predict
