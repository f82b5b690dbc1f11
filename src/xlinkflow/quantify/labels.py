"""Which matches have an isotope-labelled twin, and how far away it is."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from xlinkflow.chemistry.linkers import Linker

# Deuterium, 13C and 15N over the usual isotope.
_LABEL_DA = np.array([1.006277, 1.003355, 0.997035])
_MAX_ATOMS = 24
_SAME_DA = 0.001


def linker_twins(linkers: Sequence[Linker]) -> dict[str, float]:
    """For each linker, how much heavier the one is that differs from it only by two or more heavy atoms."""
    shifts, twins = np.outer(np.arange(2, _MAX_ATOMS + 1), _LABEL_DA), dict[str, float]()
    for one, other in permutations(linkers, 2):
        if one.ends == other.ends and (np.abs(shifts - abs(other.mass - one.mass)) < _SAME_DA).any():
            twins.setdefault(one.name, other.mass - one.mass)
    return twins


def twin_shifts(matches: pd.DataFrame, linkers: Sequence[Linker], labels: Sequence[str]) -> pd.Series:
    """In Da: positive for a light form, negative for a heavy one, and 0 without a twin."""
    return matches["linker"].map(linker_twins(linkers)).astype(float).fillna(0.0)
