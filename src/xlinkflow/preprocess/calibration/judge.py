"""Picks the simplest error model that peptides it has not seen bear out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

Model = Callable[[np.ndarray], np.ndarray]
"""From rows of conditions (m/z, time, total ion current, injection time) to mass errors."""
Fitter = Callable[[np.ndarray, np.ndarray], Model]

MIN_PEPTIDES = 4
_FOLDS = 4
_CONFIDENCE = 0.975


class Verdict(NamedTuple):
    """`models[k]` has not seen the calibrants whose entry in `folds` is k. It is empty if no model helped.

    `residuals` are the errors left in each calibrant while it was held out.
    """

    name: str
    models: list[Model]
    folds: np.ndarray
    residuals: np.ndarray

    def predict(self, conditions: np.ndarray, folds: np.ndarray) -> np.ndarray:
        """The mean of the models; but a row with a fold (not -1) gets the one model that has not seen it.

        A forest would else pull a match's error towards zero for having been a target in the first search.
        """
        if not self.models:
            return np.zeros(len(conditions))
        errors = np.array([model(conditions) for model in self.models])
        return np.where(folds < 0, errors.mean(axis=0), errors[folds, np.arange(len(folds))])


def choose_model(
    fitters: Mapping[str, Fitter], conditions: np.ndarray, errors: np.ndarray, peptides: np.ndarray
) -> Verdict:
    """Tries the fitters from simple to complex. All calibrants of one peptide are held out together."""
    names, groups = np.unique(peptides, return_inverse=True)
    folds = np.random.default_rng(0).permutation(len(names))[groups] % _FOLDS
    best = Verdict("none", [], folds, errors)
    if len(names) < MIN_PEPTIDES:
        return best
    for name, fit in fitters.items():
        models = [fit(conditions[folds != fold], errors[folds != fold]) for fold in range(_FOLDS)]
        rival = Verdict(name, models, folds, errors)
        residuals = errors - rival.predict(conditions, folds)
        if _is_narrower(residuals, best.residuals, groups):
            best = rival._replace(residuals=residuals)
    return best


def _is_narrower(residuals: np.ndarray, rival: np.ndarray, groups: np.ndarray) -> bool:
    """A paired t-test on absolute errors, in which each peptide counts once. The median must not get worse."""
    from scipy.special import stdtrit  # slow to import, and the diagnosis uses this module too

    gains = np.bincount(groups, np.abs(rival) - np.abs(residuals)) / np.bincount(groups)
    standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
    significant = gains.mean() > stdtrit(len(gains) - 1, _CONFIDENCE) * standard_error
    return bool(significant and np.median(np.abs(residuals)) < np.median(np.abs(rival)))
