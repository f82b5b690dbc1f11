"""CRIMP's composite score, and the two steps that it shares with CRIMP's other scores."""

import numpy as np

from xlinkflow.validate.counts import plain_q_values

LEAST_GAMMA = 1e-3


def rescale(values: np.ndarray) -> np.ndarray:
    """From 0 for the lowest to 100 for the highest."""
    if not len(values) or np.ptp(values) == 0:
        return np.full(len(values), 100.0)
    return 100 * (values - values.min()) / np.ptp(values)


def discount(component: np.ndarray, decoy_ends: np.ndarray) -> np.ndarray:
    """(1 - q) x component on a scale of 0 to 100, where q is the q-value by this component alone."""
    scaled = rescale(component)
    return (1 - plain_q_values(scaled, decoy_ends)) * scaled


def clam_scores(
    probabilistic: np.ndarray, shared: np.ndarray, descriptive: np.ndarray, decoy_ends: np.ndarray
) -> np.ndarray:
    """ln(1 + sum_ij D_i D_j), from 0 to 100.

    `probabilistic` holds -ln E, one column for each component, and `shared` the same for the fragments that the best
    rival explains too. delta = -ln E + ln E_shared + ln(gamma), so a strong peptide that the rival has too earns
    nothing. The published gamma can exceed 1, where its delta is undefined; here it is the share that is left.
    """
    own = np.maximum(probabilistic - shared, 0)
    gamma = np.clip(own.sum(axis=1) / np.maximum(probabilistic.sum(axis=1), LEAST_GAMMA), LEAST_GAMMA, 1)
    delta = np.maximum(own + np.log(gamma)[:, None], 0)
    total = np.sum([discount(component, decoy_ends) for component in (*delta.T, *descriptive.T)], axis=0)
    return rescale(np.log1p(total**2))
