"""How much more of its sample each run was loaded with than the others."""

import numpy as np
import pandas as pd

MIN_SHARED_IONS = 5
_ROUNDS = 10


def loading(values: np.ndarray) -> np.ndarray:
    """For ions by runs, each run's offset: the median polish of the half of the ions that vary least.

    So up to half of them may change, all in one direction. NaN for a run that shares too few ions.
    """
    table = pd.DataFrame(values[np.isfinite(values).sum(axis=1) >= 2])
    counts = table.count(axis=1)
    offsets, steady = pd.Series(0.0, table.columns), counts > 0
    for _ in range(_ROUNDS):
        residuals = (table - offsets).sub((table - offsets).mean(axis=1), axis=0)
        # A run that holds few steady ions goes by all of its own.
        enough = residuals[steady].count() >= MIN_SHARED_IONS
        offsets += residuals[steady].median().where(enough, residuals.median()).fillna(0)
        # Few values are often close by chance, so ions compete with those that have as many.
        spread = (table - offsets).std(axis=1)
        steady = spread <= spread.groupby(counts).transform("median")
    offsets = offsets.where(table.count() >= MIN_SHARED_IONS)
    return (offsets - offsets.mean()).to_numpy()


def mixing_error(ratios: np.ndarray) -> float:
    """The median of the half of one run's heavy-to-light ratios that lie closest together; 0 if they are too few."""
    ratios = np.sort(ratios[np.isfinite(ratios)])
    if len(ratios) < MIN_SHARED_IONS:
        return 0.0
    half = len(ratios) // 2
    start = int((ratios[half:] - ratios[:-half]).argmin())
    return float(np.median(ratios[start : start + half + 1]))
