"""A rescorer for studies of any size: a logistic regression that only corrects the fixed score."""

import numpy as np

from xlinkflow.validate.percolator import Scorer

FOLDS = 5
DEALS, FEW_MATCHES = 5, 5000
"""With few matches a correction depends on how the folds fell, so it is the mean over several deals."""
ODDS_PER_SCORE = 0.5
"""The log odds of being right rise by this much for each point of the fixed score. It is not learned."""
WRONG_TARGETS = 0.4
"""The share of wrong matches that are targets: a half with one wrong peptide, a quarter with two."""
CORRECTION_SD = 0.15
"""The prior width of a feature's weight, in log odds per standard deviation. With few matches, weights stay near 0."""
_IN_DOUBT = 15.0
_FURTHEST_SD = 3.0


def corrections(
    fixed: np.ndarray, features: np.ndarray, is_decoy: np.ndarray, lists: np.ndarray, groups: np.ndarray, seed: int
) -> Scorer:
    """Learns what to add to each fixed score.

    Each of the `lists`, numbered from 0, has its own share of right matches.
    """
    doubtful = features[fixed <= max(_IN_DOUBT, np.median(fixed))]
    centre, spread = doubtful.mean(axis=0), np.maximum(doubtful.std(axis=0), 1e-9)

    def scaled(features: np.ndarray) -> np.ndarray:
        return np.clip((features - centre) / spread, -_FURTHEST_SD, _FURTHEST_SD)

    terms = np.column_stack((scaled(features), np.eye(lists.max() + 1)[lists]))
    rng, offset, deals = np.random.default_rng(seed), ODDS_PER_SCORE * fixed, []
    # The spectra of one pair repeat its errors, so together they weigh little more than one.
    shares = np.bincount(groups)[groups] ** -0.5
    for _ in range(DEALS if len(fixed) < FEW_MATCHES else 1):
        folds = rng.permutation(groups.max() + 1) % FOLDS
        trained_on = (folds[groups] != fold for fold in range(FOLDS))
        weights = [_fit(offset[x], terms[x], is_decoy[x], shares[x], features.shape[1]) for x in trained_on]
        deals.append((folds, np.array(weights)))

    def correction(features: np.ndarray, groups: np.ndarray) -> np.ndarray:
        added = [(scaled(features) * weights[folds[groups % len(folds)]]).sum(axis=1) for folds, weights in deals]
        return np.sum(added, axis=0) / len(deals) / ODDS_PER_SCORE

    return correction


def _fit(offset: np.ndarray, terms: np.ndarray, is_decoy: np.ndarray, shares: np.ndarray, count: int) -> np.ndarray:
    """The weights of the first `count` terms. P(decoy) = (1 - P(right)) x (1 - WRONG_TARGETS)."""
    from scipy.optimize import minimize
    from scipy.special import expit

    precision = np.where(np.arange(terms.shape[1]) < count, CORRECTION_SD**-2, 0.1)

    # einsum, since the sums of BLAS can depend on its number of threads.
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = offset + np.einsum("ij,j", terms, weights)
        right = expit(odds)
        as_target = WRONG_TARGETS + (1 - WRONG_TARGETS) * right
        losses = np.where(is_decoy, np.logaddexp(0, odds), -np.log(as_target))
        slopes = np.where(is_decoy, right, -(1 - WRONG_TARGETS) * right * (1 - right) / as_target)
        penalty = precision * weights
        return (shares * losses).sum() + (penalty * weights).sum() / 2, np.einsum(
            "ij,i", terms, shares * slopes
        ) + penalty

    return np.asarray(minimize(loss, np.zeros(terms.shape[1]), jac=True, method="L-BFGS-B").x[:count])
