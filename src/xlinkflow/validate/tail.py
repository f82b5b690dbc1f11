"""The default estimate of false targets: the decoys above a score, plus the one that may just have been missed.

Adding 1 to the decoy count is what makes target-decoy counting safe, but it also rejects every list of under 100
targets at 1%. That 1 stands for the next decoy below the threshold. Here it fades with the distance to that decoy,
at the rate at which decoys themselves thin out.
"""

from typing import NamedTuple

import numpy as np

from xlinkflow.validate.counts import Counts

EVEN_ODDS = 0.0
"""A search score that is no evidence. Up to here the added decoy counts in full, even if none was seen."""
PRIOR_WIDTH = 3.0
"""Score per e-fold fall of wrong matches, before any decoy is seen. Exact log odds would give 1."""
PRIOR_DECOYS = 6.0
"""How many decoys a prior width is worth."""
TAIL_DECOYS = 20
MANY_DECOYS = 10


class Tail(NamedTuple):
    """An exponential tail of uncertain width, as the number of decoys behind it and their summed excess score."""

    decoys: float
    excess: float

    @property
    def width(self) -> float:
        return self.excess / self.decoys

    def survival(self, distance: np.ndarray) -> np.ndarray:
        """(1 + distance / excess) ^ -decoys: exp(-distance / width), averaged over the widths that remain possible."""
        return (1 + np.maximum(distance, 0) / self.excess) ** -self.decoys


def as_log_odds(counts: Counts, search_score: np.ndarray) -> np.ndarray:
    """For each block, the search score of the same rank: any final score, on the one scale that the prior knows."""
    return np.sort(search_score)[::-1][counts.tt + counts.td + counts.dd - 1]


def decoy_blocks(counts: Counts) -> np.ndarray:
    return np.flatnonzero(np.diff(counts.td + counts.dd, prepend=0))


def observed_tail(decoy_log_odds: np.ndarray) -> Tail:
    """The best decoys' excess over the next one. Those below even odds belong to the bulk, not the tail."""
    if not len(decoy_log_odds):
        return Tail(0.0, 0.0)
    base = max(decoy_log_odds[: TAIL_DECOYS + 1][-1], EVEN_ODDS)
    above = decoy_log_odds[decoy_log_odds > base]
    return Tail(float(len(above)), float((above - base).sum()))


def borrow_strength(observed: list[Tail]) -> list[Tail]:
    """Each category's tail, drawn towards that of the others, and those towards the prior."""
    decoys = PRIOR_DECOYS + sum(tail.decoys for tail in observed)
    excess = PRIOR_DECOYS * PRIOR_WIDTH + sum(tail.excess for tail in observed)
    return [
        Tail(PRIOR_DECOYS + own.decoys, PRIOR_DECOYS * (excess - own.excess) / (decoys - own.decoys) + own.excess)
        for own in observed
    ]


def counted_false(counts: Counts, same_peptide: bool) -> np.ndarray:
    """False targets by the decoys alone.

    From MANY_DECOYS on this is the published TD - DD. Before, a DD is subtracted only in part, since a threshold would
    settle where one happens to cancel a TD. Two wrong peptides fall as TT : TD : DD = 1 : 2 : 1, so the count is never
    below (TD + DD) / 3. A peptide linked to itself is wrong as a whole, so each decoy stands for a false target.
    """
    decoys, trusted = counts.td + counts.dd, np.minimum(counts.td / MANY_DECOYS, 1)
    return decoys.astype(float) if same_peptide else np.maximum(counts.td - trusted * counts.dd, decoys / 3)


def doubted(counts: Counts, log_odds: np.ndarray) -> np.ndarray:
    """False targets by their own odds, among those that are likelier wrong than right."""
    return np.cumsum(np.diff(counts.tt, prepend=0) * (log_odds < EVEN_ODDS) / (1 + np.exp(np.minimum(log_odds, 0))))


def burst_size(repeats: np.ndarray, log_odds: np.ndarray) -> float:
    """Spectra that one wrong peptide or pair brings with it: the mean over the best decoys, and at least 1."""
    best = np.argsort(-log_odds, kind="stable")[:TAIL_DECOYS]
    best = best[log_odds[best] > EVEN_ODDS]
    return float(repeats[best].mean()) if len(best) else 1.0


def unseen_false(counts: Counts, log_odds: np.ndarray, tail: Tail) -> np.ndarray:
    """The added decoy: 1 at the next decoy below each block, fading above it."""
    decoys = decoy_blocks(counts)
    next_below = np.searchsorted(decoys, np.arange(len(log_odds)), side="right")
    anchor = np.maximum(np.append(log_odds[decoys], EVEN_ODDS)[next_below], EVEN_ODDS)
    return tail.survival(log_odds - anchor)
