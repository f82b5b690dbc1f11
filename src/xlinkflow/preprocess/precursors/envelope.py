"""Kojak's method (Hoopmann et al. 2015): average the MS1 scans that show the ion, then fit an isotope model."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import PROTON
from xlinkflow.preprocess.ions import follow_precursors, isotope_ladders
from xlinkflow.preprocess.precursors.averagine import isotope_patterns
from xlinkflow.preprocess.stretches import REACH_SECONDS, Stretch
from xlinkflow.study.sections.preprocess import MAX_CHARGE, Precursors

_PATTERN_PEAKS = 20
_MAX_ISOTOPE = 6
# Digestion in enriched water exchanges two oxygen atoms at each C-terminus, and a crosslink has two of those.
_LABELS = (0, 2, 4)
# Peaks below this share of a pattern's highest may be lost in noise, and are not what an instrument selects.
_VISIBLE_SHARE = 0.05
_GOOD_COSINE = 0.9
# Neighbouring isotope errors whose fit is this close to the best cannot be told from it.
_COSINE_MARGIN = 0.02
_POOR_FIT_ISOTOPES = (0, 2)


def fit_envelopes(
    stretch: Stretch, features: pd.DataFrame, settings: Precursors, enrichment_18o: float
) -> pd.DataFrame:
    spectra = stretch.spectra
    traces = follow_precursors(stretch, REACH_SECONDS, settings.ms1_tolerance_ppm, unbroken=True)
    tried = (spectra.charge_mask.to_numpy(np.int64)[:, None] >> np.arange(MAX_CHARGE + 1)) & 1
    rows, charges = np.nonzero(tried * traces.seen[:, None])
    labels = _LABELS if enrichment_18o else (0,)
    isotopes = np.arange(-1, _MAX_ISOTOPE + 2 * max(labels) + 1)
    steps = np.arange(-isotopes[-1] - 1, _PATTERN_PEAKS + 1)
    intensity, mz = isotope_ladders(stretch, traces.take(rows), charges, steps, settings.ms1_tolerance_ppm)
    masses = (traces.mz[rows] - PROTON) * charges
    patterns = [isotope_patterns(masses, _PATTERN_PEAKS, enrichment_18o, count) for count in labels]
    cosines = np.max([_cosines(intensity, steps, pattern, isotopes) for pattern in patterns], axis=0)

    best = cosines.max(axis=1)
    close = cosines >= best[:, None] - _COSINE_MARGIN
    heaviest = np.where(close, isotopes, isotopes[-1]).min(axis=1)
    lightest = np.where(close, isotopes, isotopes[0]).max(axis=1)
    good = best >= _GOOD_COSINE
    fits = pd.DataFrame(
        {
            "row": rows,
            "precursor_mz": mz[:, steps == 0].ravel(),
            "charge": charges,
            "heaviest_isotope": np.where(good, heaviest, np.minimum(heaviest, _POOR_FIT_ISOTOPES[0])),
            "lightest_isotope": np.where(good, lightest, np.maximum(lightest, _POOR_FIT_ISOTOPES[1])),
        }
    )
    # A poor fit is no ground to rule out other charges.
    fits = fits[good | ((best > 0) & (tried.sum(axis=1)[rows] == 1))]
    # Every other peak of a 4+ ion passes for a 2+ ion, but not the reverse: the highest charge that fits is the one.
    return fits.drop_duplicates("row", keep="last").set_index("row")


def _cosines(intensity: np.ndarray, steps: np.ndarray, patterns: np.ndarray, isotopes: np.ndarray) -> np.ndarray:
    """How well each ladder fits its pattern if the selected peak is each of `isotopes`; 0 if it cannot be.

    The comparison starts one peak below the monoisotopic one, where the model expects nothing.
    """
    visible = patterns >= _VISIBLE_SHARE * patterns.max(axis=1, keepdims=True)
    compared = np.pad(np.logical_or.accumulate(visible[:, ::-1], axis=1)[:, ::-1], ((0, 0), (1, 0)), "edge")
    model = np.pad(patterns, ((0, 0), (1, 0))) * compared
    cosines = np.zeros((len(intensity), len(isotopes)))
    for column, isotope in enumerate(isotopes):
        start = -isotope - 1 - steps[0]
        observed = intensity[:, start : start + model.shape[1]] * compared
        possible = (np.count_nonzero(observed[:, 1:], axis=1) >= 2) & visible[:, max(isotope, 0)]
        norms = np.linalg.norm(observed, axis=1) * np.linalg.norm(model, axis=1)
        np.divide((observed * model).sum(axis=1), norms, out=cosines[:, column], where=possible)
    return cosines
