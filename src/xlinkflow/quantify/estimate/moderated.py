"""Moderated t-tests (Smyth 2004) and Benjamini-Hochberg q-values."""

from typing import NamedTuple

import numpy as np
import scipy  # loads `special` on first use, which peak lists never come to

_ROWS_PER_DEGREE, _MAX_DEGREE = 40, 3


class Fit(NamedTuple):
    """Rows by conditions, and for each row its moderated variance and that one's degrees of freedom."""

    means: np.ndarray
    counts: np.ndarray
    variance: np.ndarray
    freedom: np.ndarray


def fit_conditions(values: np.ndarray, conditions: np.ndarray, count: int, abundance: np.ndarray) -> Fit:
    """`values` are rows by biological replicates, whose `conditions` are numbered below `count`.

    Faint rows scatter more, so the prior variance follows each row's `abundance`, as in limma's trend.
    """
    member, seen = conditions[:, None] == np.arange(count), np.isfinite(values)
    counts = seen @ member.astype(int)
    means = np.where(counts > 0, np.nan_to_num(values) @ member / np.maximum(counts, 1), np.nan)
    squares = np.nansum((values - means[:, conditions]) ** 2, axis=1)
    freedom = np.maximum(counts - 1, 0).sum(axis=1)
    replicated = freedom > 0
    prior = np.zeros(len(values))
    prior[replicated], prior_freedom = variance_prior(
        squares[replicated] / freedom[replicated], freedom[replicated], abundance[replicated]
    )
    variance = (prior * prior_freedom + squares) / np.where(replicated, prior_freedom + freedom, np.nan)
    return Fit(means, counts, variance, freedom + prior_freedom)


def variance_prior(variances: np.ndarray, freedom: np.ndarray, abundance: np.ndarray) -> tuple[np.ndarray, float]:
    """Each row's s0^2, and d0, from e = log s^2 - digamma(d/2) + log(d/2) and its trend over the ranks of abundance:

    trigamma(d0/2) = var(e - trend) - mean(trigamma(d/2)),   log s0^2 = trend + digamma(d0/2) - log(d0/2).

    That variance is raised by its standard error: with few replicates it often falls short by chance, and all rows
    would be taken to scatter alike. The prior is never worth more degrees of freedom than its rows have.
    """
    if len(variances) < 3:
        return np.zeros(len(variances)), 0.0
    half = freedom / 2
    floor = max(1e-5 * np.median(variances), 1e-12)
    logs = np.log(np.maximum(variances, floor)) - scipy.special.digamma(half) + np.log(half)
    degree = min(len(logs) // _ROWS_PER_DEGREE, _MAX_DEGREE)
    powers = np.vander(np.searchsorted(np.sort(abundance), abundance) / len(logs), degree + 1)
    trend = powers @ np.linalg.lstsq(powers, logs, rcond=None)[0]
    excess = (logs - trend).var(ddof=degree + 1) - scipy.special.polygamma(1, half).mean()
    excess += ((logs - trend) ** 2).std() / np.sqrt(len(logs))
    halves = np.geomspace(half.sum(), 0.01, 2000)
    prior_half = float(np.interp(excess, scipy.special.polygamma(1, halves), halves))
    return np.exp(trend + scipy.special.digamma(prior_half) - np.log(prior_half)), 2 * prior_half


def p_values(fit: Fit, change: np.ndarray, unscaled_variance: np.ndarray) -> np.ndarray:
    """Two-sided."""
    return 2 * scipy.special.stdtr(
        fit.freedom, -np.abs(change) / np.sqrt(np.maximum(fit.variance, 1e-12) * unscaled_variance)
    )


def q_values(p: np.ndarray) -> np.ndarray:
    """Over the rows that have a p-value. scipy.stats would cost every study a second to import."""
    tested = np.flatnonzero(np.isfinite(p))
    worst_first, q = tested[np.argsort(-p[tested])], np.full(len(p), np.nan)
    q[worst_first] = np.minimum.accumulate(p[worst_first] * len(tested) / np.arange(len(tested), 0, -1))
    return q
