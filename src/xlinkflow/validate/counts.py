"""Target and decoy counts along a score, and the arithmetic that every estimator shares."""

from typing import NamedTuple

import numpy as np


class Counts(NamedTuple):
    """Rows at or above each distinct score, best first. Tied rows form one block, and so share every estimate.

    A single peptide's decoy counts as `td`. `block` gives each input row's index into the other arrays.
    """

    score: np.ndarray
    tt: np.ndarray
    td: np.ndarray
    dd: np.ndarray
    block: np.ndarray


def count_above(score: np.ndarray, decoy_ends: np.ndarray) -> Counts:
    """`decoy_ends` is 0, 1 or 2: how many of a row's peptides are decoys."""
    negated, block = np.unique(-score, return_inverse=True)
    tt, td, dd = (np.bincount(block[decoy_ends == ends], minlength=len(negated)).cumsum() for ends in range(3))
    return Counts(-negated, tt, td, dd, block)


def plain_false(counts: Counts) -> np.ndarray:
    """TD - DD: false targets with one wrong peptide (TD - 2 DD) plus those with two (DD)."""
    return np.maximum(counts.td - counts.dd, 0).astype(float)


def q_values(false_targets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The lowest error rate, false / targets, of any threshold that includes each block."""
    rate = np.minimum(false_targets / np.maximum(targets, 1), 1.0)
    return np.minimum.accumulate(rate[::-1])[::-1]


def plain_q_values(score: np.ndarray, decoy_ends: np.ndarray) -> np.ndarray:
    """(TD - DD) / TT for each row."""
    counts = count_above(score, decoy_ends)
    return q_values(plain_false(counts), counts.tt)[counts.block]


def error_probabilities(false_targets: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each block's posterior error probability: false targets gained per target gained, made never to fall.

    The probabilities of a list therefore add up to about its estimated number of false targets.
    """
    from scipy.optimize import isotonic_regression

    gained = np.diff(targets, prepend=0)
    steps = np.flatnonzero(gained)
    if not len(steps):
        return np.ones(len(targets))
    slope = np.diff(false_targets[steps], prepend=0) / gained[steps]
    fitted = np.clip(isotonic_regression(slope, weights=gained[steps]).x, 0, 1)
    return np.append(fitted, 1.0)[np.searchsorted(steps, np.arange(len(targets)))]
