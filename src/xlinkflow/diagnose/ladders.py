"""Runs of y ions, sought at any place in the proteins. They need no linker, no enzyme and no precursor mass.

    protein   ... A K T E L K V A D L R | G ...       a ladder ends where the enzyme cut, and grows
    y ions                    6 5 4 3 2               leftwards until it meets the link or an unknown mass

The spectra are indexed, not the proteins, so one walk over the proteins serves all spectra.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.compiled import kernel
from xlinkflow.peaks import Peaks, gather_ranges

GAP = 26
"""The letter between two proteins. A to Z are 0 to 25."""
KEPT = 4
"""Ladders for each spectrum."""
_MAX_IONS, _MAX_MASS = 14, 1800.0
_WINDOW_MZ, _PEAKS_PER_WINDOW = 100, 12
_MAX_CHARGE = 3
# In natural-log odds, as in the search: what a missing ion costs, and the most that y2 and a longer ion can earn.
_MISSING_ION, _CAP_Y2, _CAP = 0.9, 2.0, 5.0
_GUESSED_CHARGE, _LEAST_CREDIT = 1.5, 2.0
_PEPTIDE_MASS_SPREAD_DA = 0.2
"""Fragments of one nominal mass lie about this close together, so a narrower window gains less than it seems."""


class Readings(NamedTuple):
    """Neutral masses, by spectrum and then by mass. `credit` is the log odds against matching one by chance."""

    spectrum: np.ndarray
    mass: np.ndarray
    reach: np.ndarray  # Da either way
    credit: np.ndarray


class SpectrumIndex(NamedTuple):
    """Bin i of `bin_da` has the entries `starts[i]:starts[i + 1]`."""

    starts: np.ndarray
    spectrum: np.ndarray
    credit: np.ndarray
    bin_da: float
    spectra: int


class Text(NamedTuple):
    """The proteins with a GAP before and after each, and then all of that backwards as decoys."""

    letters: np.ndarray
    starts: np.ndarray  # [protein]

    @classmethod
    def of(cls, sequences: Iterable[str]) -> "Text":
        joined = np.frombuffer(f"[{'['.join(sequences)}[".encode("ascii"), np.uint8) - np.uint8(ord("A"))
        return cls(np.concatenate((joined, joined[::-1])), np.flatnonzero(joined == GAP)[:-1] + 1)

    def is_decoy(self, ends: np.ndarray) -> np.ndarray:
        return ends > len(self.letters) // 2

    def protein(self, ends: np.ndarray) -> np.ndarray:
        """Of the residue before each end. A decoy counts as its target."""
        residues = np.where(self.is_decoy(ends), len(self.letters) - ends, ends - 1)
        return np.searchsorted(self.starts, residues, "right") - 1


def has_peak(keys: np.ndarray, wanted: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.append(keys, np.inf)[np.searchsorted(keys, wanted - reach)] < wanted + reach


def sort_keys(spectrum: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """One ascending axis for the masses of all spectra."""
    return spectrum * 1e5 + mass


def read_masses(peaks: Peaks, tolerance: Tolerance) -> Readings:
    """The tallest peaks that are no isotope of another: at the charge that isotopes show, or else at 1 and 2."""
    spectrum, mz = np.repeat(np.arange(len(peaks.offsets) - 1), np.diff(peaks.offsets)), peaks.mz
    keys, reach = sort_keys(spectrum, mz), mz * tolerance.relative + tolerance.absolute
    charge, is_isotope = np.zeros(len(mz), np.int64), np.zeros(len(mz), bool)
    for tried in range(1, _MAX_CHARGE + 1):
        step = ISOTOPE_SPACING / tried
        is_resolved = reach < step / 8
        charge[is_resolved & has_peak(keys, keys + step, reach)] = tried
        lighter = np.searchsorted(keys, keys - step - reach)
        is_taller = peaks.intensity[lighter] > 0.5 * peaks.intensity
        is_isotope |= is_resolved & (keys[lighter] < keys - step + reach) & is_taller
    heights = pd.Series(np.where(is_isotope, 0, peaks.intensity))
    rank = heights.groupby(keys // _WINDOW_MZ).rank("first", ascending=False).to_numpy()
    kept = np.flatnonzero(~is_isotope & (rank <= _PEAKS_PER_WINDOW))
    lone = kept[charge[kept] == 0]
    rows, charges = np.concatenate((kept, lone)), np.concatenate((np.maximum(charge[kept], 1), np.full(len(lone), 2)))
    covered_da = np.minimum(2 * reach[rows] * charges / _PEPTIDE_MASS_SPREAD_DA, np.maximum(2 * reach[rows], 1))
    credit = -np.log((rank[rows] + 2) / _WINDOW_MZ * covered_da) - _GUESSED_CHARGE * (np.arange(len(rows)) >= len(kept))
    mass = (mz[rows] - PROTON) * charges
    order = np.argsort(sort_keys(spectrum[rows], mass), kind="stable")
    order = order[(credit[order] > _LEAST_CREDIT) & (mass[order] > 0)]
    return Readings(spectrum[rows][order], mass[order], (reach[rows] * charges)[order], credit[order])


def index_spectra(readings: Readings, spectra: int, tolerance: Tolerance) -> SpectrumIndex:
    bin_da = (600 * tolerance.relative + tolerance.absolute) / 2
    spectrum, mass, reach, credit = (column[readings.mass < _MAX_MASS] for column in readings)
    first, last = (np.rint(np.maximum(mass + side * reach, 0) / bin_da).astype(np.int64) for side in (-1, 1))
    offsets, bins = gather_ranges(first, last)
    owners, credits = np.repeat(spectrum, np.diff(offsets)), np.repeat(credit, np.diff(offsets))
    # A spectrum stands once in a bin, with its best credit.
    keys = bins * spectra + owners
    order = np.argsort(keys - credits / (credits.max(initial=0) + 1))
    order = order[np.diff(keys[order], prepend=-1) > 0]
    starts = np.cumsum(np.bincount(bins[order] + 1, minlength=int(_MAX_MASS / bin_da) + 2))
    return SpectrumIndex(starts, owners[order].astype(np.int32), credits[order].astype(np.float32), bin_da, spectra)


@kernel
def _walk(
    index: SpectrumIndex, letters: np.ndarray, ends: np.ndarray, masses: np.ndarray, offset: float, best: np.ndarray
) -> None:
    """`best[spectrum]` holds KEPT rows of score, end and ions, the highest score first."""
    total, top = np.zeros(index.spectra), np.zeros(index.spectra)
    ions, touched = np.zeros(index.spectra, np.int64), np.zeros(index.spectra, np.int64)
    for end in ends:
        mass, count = offset + masses[letters[end - 1]], 0
        for length in range(2, min(_MAX_IONS, end) + 1):
            mass += masses[letters[end - length]]
            if not mass < _MAX_MASS:  # NaN at a GAP
                break
            number, cap = int(mass / index.bin_da), _CAP_Y2 if length == 2 else _CAP
            for entry in range(index.starts[number], index.starts[number + 1]):
                spectrum = index.spectrum[entry]
                if total[spectrum] == 0:
                    touched[count] = spectrum
                    count += 1
                total[spectrum] += min(index.credit[entry], cap) + _MISSING_ION
                score = total[spectrum] - _MISSING_ION * (length - 1)
                if score > top[spectrum]:
                    top[spectrum], ions[spectrum] = score, length
        for spectrum in touched[:count]:
            slot = KEPT
            while slot > 0 and best[spectrum, slot - 1, 0] < top[spectrum]:
                slot -= 1
            if slot < KEPT:
                for later in range(KEPT - 1, slot, -1):
                    for field in range(3):
                        best[spectrum, later, field] = best[spectrum, later - 1, field]
                best[spectrum, slot, 0], best[spectrum, slot, 1] = top[spectrum], end
                best[spectrum, slot, 2] = ions[spectrum]
            total[spectrum] = top[spectrum] = 0.0


def best_ladders(index: SpectrumIndex, text: Text, ends: np.ndarray, masses: np.ndarray, offset: float) -> pd.DataFrame:
    """The best few of each spectrum, best first. `masses` are by letter, and `offset` is what an ion adds to them."""
    best = np.zeros((index.spectra, KEPT, 3))
    _walk(index, text.letters, ends.astype(np.int64), np.append(masses[:GAP], np.nan), float(offset), best)
    spectrum, rank = np.nonzero(best[:, :, 0] > 0)
    score, end, ions = best[spectrum, rank].T
    columns = {"spectrum": spectrum, "rank": rank, "score": score, "end": end.astype(int), "ions": ions.astype(int)}
    return pd.DataFrame(columns | {"decoy": text.is_decoy(end)})
