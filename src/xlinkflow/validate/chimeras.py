"""Between links whose second peptide may belong to a co-isolated ion. Both peptides are real, so no decoy imitates it.

Such a pair has no fragment that holds both peptides, and it fits the precursor by chance, anywhere in the tolerance.
"""

import numpy as np

from xlinkflow.lazy import LazyTable

SURE_SCORE = 10.0
LEAST_SURE_MATCHES = 30
BRIDGING_SURPRISE = 4.0
"""Below this, the weaker peptide's link-carrying ions may be chance."""
HIGHEST_SCORE, PER_VARIANCE = 20.0, 1.5
"""A score is at most the first, less the second for each squared standard deviation of its precursor's error."""
_NORMAL_90_PERCENT = 1.645


def doubt_chimeras(csms: LazyTable, score: np.ndarray) -> tuple[np.ndarray, int]:
    """The final scores, lowered for unbridged pairs whose precursor is far off for its run, and how many they are."""
    search_score, ppm, run = csms["search_score"].to_numpy(float), csms["precursor_ppm"], csms["run"]
    sure = ppm[search_score >= SURE_SCORE].groupby(run)
    error = (ppm - run.map(sure.median()[sure.size() >= LEAST_SURE_MATCHES]).astype(float)).abs().to_numpy(float)
    known = np.isfinite(error)
    if not known.any():
        return score, 0
    # From a high quantile, since real errors have longer tails than normal ones.
    deviation = max(np.quantile(error[known & (search_score >= SURE_SCORE)], 0.9) / _NORMAL_90_PERCENT, 0.1)
    limit = HIGHEST_SCORE - PER_VARIANCE * (error / deviation) ** 2
    is_unbridged = (csms["link_class"] == "between") & (csms["weak_linked_ions"] < BRIDGING_SURPRISE)
    doubted = is_unbridged.to_numpy() & (limit < np.minimum(search_score, SURE_SCORE))
    # The limit is a search score, and goes over to the final scale by rank.
    lowered = np.minimum(score, np.interp(limit, np.sort(search_score), np.sort(score)))
    return np.where(doubted, lowered, score), int(doubted.sum())
