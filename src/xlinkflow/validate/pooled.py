"""CRIMP's estimate: all categories on one error distribution, and the geometric mean of a global and a local q."""

import numpy as np

from xlinkflow.validate.counts import count_above, error_probabilities, plain_false, q_values

SHRINKAGE_DECOYS = 10
"""A category with this many decoys is standardised half by its own and half by everyone's."""


def standardise(score: np.ndarray, is_decoy: np.ndarray, categories: list[np.ndarray]) -> np.ndarray:
    """(score - mean) / standard deviation, both of the category's decoys. `categories` holds row numbers."""
    everyone = score[is_decoy]
    if len(everyone) < 2 or everyone.var() == 0:
        return score
    standardised = np.empty(len(score))
    for rows in categories:
        own = score[rows][is_decoy[rows]]
        weight = len(own) + SHRINKAGE_DECOYS
        mean = (own.sum() + SHRINKAGE_DECOYS * everyone.mean()) / weight
        variance = (((own - mean) ** 2).sum() + SHRINKAGE_DECOYS * everyone.var()) / weight
        standardised[rows] = (score[rows] - mean) / np.sqrt(variance)
    return standardised


def pooled_q_values(score: np.ndarray, decoy_ends: np.ndarray, categories: list[np.ndarray]) -> np.ndarray:
    """sqrt(global q x local q), where the local q is the error rate at the score itself."""
    counts = count_above(standardise(score, decoy_ends > 0, categories), decoy_ends)
    false_targets = plain_false(counts)
    return np.sqrt(q_values(false_targets, counts.tt) * error_probabilities(false_targets, counts.tt))[counts.block]
