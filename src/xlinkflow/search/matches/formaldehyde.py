"""Filters and grades for links with no fixed site, as in the Formaldehyde XL Analyzer."""

import numpy as np
import pandas as pd

from xlinkflow.study.sections.search import Formaldehyde

FAILING = "poor"
_HIGH_FRAGMENTS, _HIGH_RATIO, _MEDIUM_FRAGMENTS = 18, 1.5, 15


def pair_ratio(matches: pd.DataFrame) -> pd.Series:
    """Fragments per residue, over both peptides."""
    residues = matches["peptide_a"].str.len() + matches["peptide_b"].str.len()
    return (matches["fragments_a"] + matches["fragments_b"]) / residues


def passes_filters(matches: pd.DataFrame, limits: Formaldehyde) -> pd.Series:
    passes = pair_ratio(matches) > limits.min_pair_ratio
    for side in "ab":
        fragments = matches[f"fragments_{side}"]
        passes &= (fragments >= limits.min_fragments) & (matches[f"streak_{side}"] > limits.min_streak)
        passes &= fragments > limits.min_peptide_ratio * matches[f"peptide_{side}"].str.len()
    return passes


def grade(matches: pd.DataFrame, limits: Formaldehyde) -> pd.Series:
    weaker = np.minimum(matches["fragments_a"], matches["fragments_b"])
    is_high = (weaker > _HIGH_FRAGMENTS) & (pair_ratio(matches) > _HIGH_RATIO)
    grades = np.select(
        [~passes_filters(matches, limits), is_high, weaker > _MEDIUM_FRAGMENTS], [FAILING, "high", "medium"], "low"
    )
    return pd.Series(grades, matches.index, "str")
