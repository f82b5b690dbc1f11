"""Sets of charges or isotope errors, held as bit masks."""

import numpy as np


def range_mask(first: np.ndarray | int, last: np.ndarray | int) -> np.ndarray:
    """Bits `first` to `last`, both included."""
    return (2 << np.asarray(last, np.int64)) - (1 << np.asarray(first, np.int64))


def lowest_bit(masks: np.ndarray) -> np.ndarray:
    """The lowest member of each set; 0 for an empty one."""
    masks = np.asarray(masks, np.int64)
    return highest_bit(masks & -masks)


def highest_bit(masks: np.ndarray) -> np.ndarray:
    """The highest member of each set; 0 for an empty one."""
    return np.log2(np.maximum(np.asarray(masks, np.int64), 1)).astype(np.int64)


def only_bit(masks: np.ndarray) -> np.ndarray:
    """The member of each set that has just one; else 0."""
    return np.where(np.bitwise_count(masks) == 1, highest_bit(masks), 0)
