"""Peak lists of many spectra, as flat arrays."""

from typing import NamedTuple

import numpy as np


class Peaks(NamedTuple):
    """Spectrum i owns `offsets[i]:offsets[i + 1]`, sorted by m/z. Types: int64, float64, float32."""

    offsets: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray

    @classmethod
    def empty(cls, spectra: int = 0) -> "Peaks":
        return cls(np.zeros(spectra + 1, np.int64), np.zeros(0), np.zeros(0, np.float32))

    def take(self, rows: np.ndarray) -> "Peaks":
        """The spectra at these row numbers, in this order."""
        offsets, positions = gather_ranges(self.offsets[rows], self.offsets[rows + 1])
        return Peaks(offsets, self.mz[positions], self.intensity[positions])


def gather_ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in the ranges `starts[i]:stops[i]`, and the offsets of each range among them."""
    lengths = stops.astype(np.int64) - starts
    offsets = np.concatenate(([0], np.cumsum(lengths)))
    return offsets, np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], lengths)
