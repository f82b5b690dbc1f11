"""Which matches have an isotope-labelled twin, and how far away it is."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS
from xlinkflow.chemistry.labels import HEAVY, heavy_residue, nitrogen_shift
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.space import Chemistry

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


def twin_shifts(matches: pd.DataFrame, chemistry: Chemistry) -> pd.Series:
    """In Da: positive for a light form, negative for a heavy one, and 0 without a twin.

    With `labels` these make the pairs, not the linkers. A link from a light to a heavy peptide has no twin.
    """
    if len(chemistry.labels) < 2:
        return matches["linker"].map(linker_twins(chemistry.linkers)).astype(float).fillna(0.0)
    peptides, mods = (matches[f"{name}_a"] + matches[f"{name}_b"] for name in ("peptide", "mods"))
    shift = pd.Series(0.0, matches.index)
    for letter in RESIDUE_LETTERS:
        shift += peptides.str.count(letter) * sum(label.mass for label in heavy_residue(letter))
    for name, lost in {one.name: one.nitrogens_lost for one in (*chemistry.fixed, *chemistry.variable)}.items():
        shift -= mods.str.count(rf'"{re.escape(name)}( \({HEAVY}\))?"') * lost * nitrogen_shift()
    is_mixed = (matches["label_b"] != "") & (matches["label_a"] != matches["label_b"])
    return shift.mask(matches["label_a"] == HEAVY, -shift).mask(is_mixed, 0.0)
