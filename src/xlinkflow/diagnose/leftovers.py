"""The mass that a precursor has beyond one or two peptides that ladders point to: a mono-link, or a linker."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON, WATER
from xlinkflow.diagnose.ladders import Text

SAME_MASS_DA = 0.02
_LIGHTEST, _HEAVIEST = -40.0, 1400.0
_MAX_MISSED_CLEAVAGES, _MAX_ISOTOPE_ERROR = 3, 2
_MIN_PEPTIDES = 3
_MIN_CONTRAST = 2.0
_REPORTED = 4


class Recurring(NamedTuple):
    mass: float
    peptides: int  # or pairs of them


def _peptides(ladders: pd.DataFrame, text: Text, cuts: np.ndarray, masses: np.ndarray) -> pd.DataFrame:
    """A ladder does not say where its peptide starts, so each is listed from the last few cuts."""
    steps = np.append(masses, np.nan)[text.letters]
    summed, gaps = (np.concatenate(([0], np.cumsum(one))) for one in (np.nan_to_num(steps), np.isnan(steps)))
    table = ladders.merge(pd.Series(range(1, _MAX_MISSED_CLEAVAGES + 2), name="back"), how="cross")
    end = table.end.to_numpy()
    start = cuts[np.maximum(np.searchsorted(cuts, end) - table.back, 0)]
    table = table.assign(mass=summed[end] - summed[start] + WATER)
    return table.loc[(end - start >= table.ions) & (gaps[end] == gaps[start]), ["spectrum", "end", "mass"]]


def _precursors(spectra: pd.DataFrame) -> pd.DataFrame:
    rows, charges = np.nonzero(spectra.charge_mask.to_numpy(np.int64)[:, None] >> np.arange(16) & 1)
    mass = (spectra.precursor_mz.to_numpy()[rows] - PROTON) * charges
    table = pd.DataFrame({"spectrum": rows, "precursor": mass, "named": -spectra.isotope_shift.to_numpy(int)[rows]})
    table = table.merge(pd.Series(range(_MAX_ISOTOPE_ERROR + 1), name="error"), how="cross")
    return table.assign(precursor=table.precursor - (table.named + table.error) * ISOTOPE_SPACING)


def _recurring(votes: pd.DataFrame) -> list[Recurring]:
    """`votes` hold a leftover `mass`, the `peptides` that leave it, and the isotope `error` that it needs."""
    votes = votes[votes.mass.between(_LIGHTEST, _HEAVIEST)].sort_values("error", kind="stable")
    votes = votes[~votes.assign(mass=votes.mass.round()).duplicated(["peptides", "mass"])].sort_values("mass")
    found: list[Recurring] = []
    while len(votes) and len(found) < _REPORTED:
        # Of a mass and its neighbours by an isotope peak, that which the files name is likelier.
        mass, weight = votes.mass.to_numpy(), np.concatenate(([0], np.cumsum(0.6 ** votes.error.to_numpy())))
        low, high = (np.searchsorted(mass, mass + side * SAME_MASS_DA) for side in (-1, 1))
        best = np.argmax(weight[high] - weight[low])
        members = votes.iloc[low[best] : high[best]]
        if len(members) < max(_MIN_PEPTIDES, _MIN_CONTRAST * np.median(high - low)):
            break
        found.append(Recurring(round(float(members.mass.median()), 4), len(members)))
        votes = votes[~votes.peptides.isin(members.peptides)]
    return found


def recurring_masses(
    firsts: pd.DataFrame, seconds: pd.DataFrame, spectra: pd.DataFrame, text: Text, cuts: np.ndarray, masses: np.ndarray
) -> tuple[list[Recurring], list[Recurring]]:
    """Between two peptides, and on one; the commonest first. `firsts` and `seconds` are ladders."""
    single = _peptides(firsts, text, cuts, masses).merge(_precursors(spectra), on="spectrum")
    single = single.assign(mass=single.precursor - single.mass, peptides=single.end)
    pair = single.merge(_peptides(seconds, text, cuts, masses), on="spectrum", suffixes=("", "_b"))
    both = np.minimum(pair.end, pair.end_b) * len(text.letters) + np.maximum(pair.end, pair.end_b)
    return _recurring(pair.assign(mass=pair.mass - pair.mass_b, peptides=both)), _recurring(single)
