"""Picks the simplest error model that peptides it has not seen bear out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

Model = Callable[[np.ndarray], np.ndarray]
"""From rows of conditions (m/z, time, total ion current, injection time) to mass errors."""
Fitter = Callable[[np.ndarray, np.ndarray], Model]

MIN_PEPTIDES = 4
_FOLDS = 4
_CONFIDENCE = 0.975


class Verdict(NamedTuple):
    """`model` is None if none helped. `residuals` are the errors left in each calibrant while it was held out."""

    name: str
    model: Model | None
    residuals: np.ndarray


def choose_model(
    fitters: Mapping[str, Fitter], conditions: np.ndarray, errors: np.ndarray, peptides: np.ndarray
) -> Verdict:
    """Tries the fitters from simple to complex. All calibrants of one peptide are held out together."""
    names, groups = np.unique(peptides, return_inverse=True)
    best = Verdict("none", None, errors)
    if len(names) < MIN_PEPTIDES:
        return best
    folds = np.random.default_rng(0).permutation(len(names))[groups] % _FOLDS
    for name, fit in fitters.items():
        residuals = errors.copy()
        for fold in range(_FOLDS):
            held_out = folds == fold
            residuals[held_out] -= fit(conditions[~held_out], errors[~held_out])(conditions[held_out])
        if _is_narrower(residuals, best.residuals, groups):
            best = Verdict(name, None, residuals)
    return best._replace(model=fitters[best.name](conditions, errors)) if best.name in fitters else best


def _is_narrower(residuals: np.ndarray, rival: np.ndarray, groups: np.ndarray) -> bool:
    """A paired t-test on absolute errors, in which each peptide counts once. The median must not get worse."""
    gains = np.bincount(groups, np.abs(rival) - np.abs(residuals)) / np.bincount(groups)
    standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
    significant = gains.mean() > stdtrit(len(gains) - 1, _CONFIDENCE) * standard_error
    return bool(significant and np.median(np.abs(residuals)) < np.median(np.abs(rival)))
