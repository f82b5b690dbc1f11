"""From the evidence for each site of two linked peptides to the likeliest pair of sites."""

from typing import NamedTuple

import numpy as np

RANGE_PROBABILITY = 0.98
"""A range holds the likeliest sites, until they have this much of the probability."""


class ChosenSites(NamedTuple):
    """Sites count from 0. All but the first two have a column for each peptide."""

    end_a: np.ndarray  # the linker end, 0 or 1, on the first peptide
    pair_probability: np.ndarray  # that both sites are right
    site: np.ndarray
    probability: np.ndarray
    first: np.ndarray  # of the range
    last: np.ndarray
    odds: np.ndarray  # [link, peptide, site]: every site's probability


def _middle_of_best(odds: np.ndarray) -> np.ndarray:
    ties = np.cumsum(odds >= odds.max(axis=-1, keepdims=True) * (1 - 1e-6), axis=-1)
    return np.argmax(ties >= (ties[..., -1:] + 1) // 2, axis=-1)


def choose_sites(ions: np.ndarray, penalties: np.ndarray) -> ChosenSites:
    """`ions` [link, peptide, site] and `penalties` [link, peptide, linker end, site] are log odds for and against.

    The linker can lie either way round, so P(a, b) is proportional to the sum over both ways of odds(a) x odds(b).
    """
    scores = ions[:, :, None].astype(float) - penalties
    odds = np.exp(scores - scores.max(axis=(2, 3), keepdims=True, initial=-np.inf))
    odds[:, 1] = odds[:, 1, ::-1]  # now [link, peptide, end on the first peptide, site]
    sums, rows = odds.sum(axis=3), np.arange(len(ions))
    total = np.maximum(sums.prod(axis=1).sum(axis=1), 1e-300)
    end_a = odds.max(axis=3).prod(axis=1).argmax(axis=1)
    site = _middle_of_best(odds[rows, :, end_a])
    at_site = np.take_along_axis(odds, site[:, :, None, None], 3)[..., 0]
    marginal = (odds * sums[:, ::-1, :, None]).sum(axis=2) / total[:, None, None]
    probability = np.take_along_axis(marginal, site[..., None], 2)

    falling = -np.sort(-marginal, axis=2)
    needed = np.argmax(falling.cumsum(axis=2) >= RANGE_PROBABILITY, axis=2)
    inside = marginal >= np.minimum(np.take_along_axis(falling, needed[..., None], 2), probability) * (1 - 1e-6)
    first, last = inside.argmax(axis=2), inside.shape[2] - 1 - inside[..., ::-1].argmax(axis=2)
    both = at_site.prod(axis=1).sum(axis=1) / total
    return ChosenSites(end_a, both, site, probability[..., 0], first, last, marginal)
