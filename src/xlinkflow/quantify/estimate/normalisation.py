"""How much more of its sample each run was loaded with than the others."""

import numpy as np
import pandas as pd
import scipy  # loads `special` on first use

MIN_SHARED_IONS = 5
_ROUNDS, _STARTS, _MAX_IONS = 5, 100, 5000
_STEADY_SHARE = 0.3


def loading(values: np.ndarray) -> np.ndarray:
    """For ions by runs, each run's offset: the profile around which most ions gather. NaN if a run shares too few.

    A median over all ions would be pulled along when many change in one direction.
    """
    counts = np.isfinite(values).sum(axis=1)
    enough = np.isfinite(values[counts >= 2]).sum(axis=0) >= MIN_SHARED_IONS
    if not enough.any():
        return np.full(values.shape[1], np.nan)
    shared = pd.DataFrame(values[counts >= 2])
    offsets = _polished(shared, pd.Series(0.0, shared.columns))
    # Few values are often close by chance, so the fuller rows decide.
    table = values[counts >= np.median(counts[counts >= 2])]
    table = table[:: len(table) // _MAX_IONS + 1]

    def spread(profile: np.ndarray) -> np.ndarray:
        return np.nanstd(table - profile, axis=1)

    residuals = table[:: len(table) // _STARTS + 1] - offsets.to_numpy()
    starts = offsets.to_numpy() + np.nan_to_num(residuals - np.nanmean(residuals, axis=1, keepdims=True))
    offsets = pd.Series(min(starts, key=lambda start: np.quantile(spread(start), _STEADY_SHARE)))
    # If only noise spread the ions, this would take in all but the widest share of them.
    freedom = np.median(counts[counts >= 2]) - 1
    reach = np.sqrt(np.divide(*scipy.special.chdtri(freedom, [_STEADY_SHARE, 1 - _STEADY_SHARE])))
    for _ in range(_ROUNDS):
        spreads = spread(offsets.to_numpy())
        least = np.sort(spreads)[: 2 * MIN_SHARED_IONS][-1]
        steady = spreads <= max(reach * np.quantile(spreads, _STEADY_SHARE), least)
        offsets = _polished(pd.DataFrame(table[steady]), offsets)
    offsets = offsets.where(enough)
    return (offsets - offsets.mean()).to_numpy()


def _polished(table: pd.DataFrame, offsets: pd.Series) -> pd.Series:
    for _ in range(_ROUNDS):
        levelled = table - offsets
        offsets = offsets + levelled.sub(levelled.mean(axis=1), axis=0).median().fillna(0)
    return offsets


def mixing_error(ratios: np.ndarray) -> float:
    """The median of the half of one run's heavy-to-light ratios that lie closest together; 0 if they are too few."""
    ratios = np.sort(ratios[np.isfinite(ratios)])
    if len(ratios) < MIN_SHARED_IONS:
        return 0.0
    half = len(ratios) // 2
    start = int((ratios[half:] - ratios[:-half]).argmin())
    return float(np.median(ratios[start : start + half + 1]))
