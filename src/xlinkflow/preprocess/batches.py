"""Splits a run into pieces, so that memory does not depend on its length."""

import numpy as np

_PEAKS_PER_BATCH = 1_000_000
# An empty spectrum still costs a row in every table.
_LEAST_COST_IN_PEAKS = 200


def split_by_peaks(peak_counts: np.ndarray) -> list[np.ndarray]:
    """Consecutive row numbers, in pieces of about a million peaks. No rows give no pieces."""
    costs = np.maximum(np.asarray(peak_counts, np.int64), _LEAST_COST_IN_PEAKS)
    piece = (np.cumsum(costs) - costs) // _PEAKS_PER_BATCH
    return np.split(np.arange(len(costs)), np.flatnonzero(np.diff(piece)) + 1) if len(costs) else []
