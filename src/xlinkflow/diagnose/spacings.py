"""What the distances between peaks tell, with no protein at all."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.formulas import residue_mass
from xlinkflow.chemistry.linkers import presets
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.diagnose.ladders import Readings, has_peak, read_masses, sort_keys
from xlinkflow.peaks import gather_ranges
from xlinkflow.search.queries import Queries

HIGH_RESOLUTION, LOW_RESOLUTION = Tolerance(20, "ppm"), Tolerance(0.4, "Da")
TAG_RESIDUES = 4
_RESIDUES = "ADEFGHKLMNPQRSTVWY"
_TALLEST_READINGS = 50
_BESIDE_DA = 0.09
"""An ion trap's errors are wider than this, and any other analyser's narrower."""
_MIN_CONTRAST = 2.0
_MIN_STEPS = 20
_MIN_DOUBLET_SHARE = 0.15
_LIGHTEST_PEPTIDE = 600.0


def _tallest(readings: Readings) -> Readings:
    rank = pd.Series(readings.credit).groupby(readings.spectrum).rank("first", ascending=False)
    return Readings(*(column[rank <= _TALLEST_READINGS] for column in readings))


def _steps(readings: Readings, shift: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of readings that lie one residue, and the shift, apart."""
    keys = sort_keys(readings.spectrum, readings.mass)
    wanted = keys + np.array([residue_mass(letter) + shift for letter in _RESIDUES])[:, None]
    low, most = np.searchsorted(keys, wanted - readings.reach / 2), wanted + readings.reach / 2
    hit = np.append(keys, np.inf)[low] < most
    offsets, heavier = gather_ranges(low[hit], np.searchsorted(keys, most[hit]))
    return np.repeat(np.nonzero(hit)[1], np.diff(offsets)), heavier


def is_low_resolution(sample: Queries) -> bool:
    """By the file's word, or else if peaks lie an exact residue apart hardly more often than nearly so."""
    if sample.spectra.ion_trap.mean() > 0.5:
        return True
    readings = _tallest(read_masses(sample.peaks, HIGH_RESOLUTION))
    exact, *beside = (len(_steps(readings, shift)[0]) for shift in (0, -_BESIDE_DA, _BESIDE_DA))
    return bool(exact >= _MIN_STEPS and exact < _MIN_CONTRAST * np.mean(beside))


def spell_residues(readings: Readings) -> np.ndarray:
    """The spectra in which TAG_RESIDUES residues can be read in a row. For high resolution only."""
    readings = _tallest(readings)
    (lighter, heavier), reached = _steps(readings), np.ones(len(readings.mass), bool)
    for _ in range(TAG_RESIDUES):
        reached = np.bincount(heavier[reached[lighter]], minlength=len(reached)) > 0
    return np.unique(readings.spectrum[reached])


def signature_doublets(readings: Readings, spectra: int) -> dict[str, int]:
    """Cleavable presets whose two lightest stubs' difference is common among tall peaks, with the spectra it is in."""
    readings = _tallest(Readings(*(column[readings.mass > _LIGHTEST_PEPTIDE] for column in readings)))
    keys = sort_keys(readings.spectrum, readings.mass)

    def holding(difference: float) -> int:
        return len(np.unique(readings.spectrum[has_peak(keys, keys + difference, readings.reach / 2)]))

    found: dict[float, tuple[str, int]] = {}
    for name, linker in presets().items():
        # Differences such as CO or C are common in any peptide's spectrum, and come with a stub of no mass.
        if len(stubs := sorted(linker.stubs.values())) > 1 and stubs[0] > 0:
            difference = round(stubs[1] - stubs[0], 4)
            count, chance = holding(difference), max(holding(difference + side) for side in (-1.0005, 1.0005))
            if count >= max(_MIN_DOUBLET_SHARE * spectra, 2 * _MIN_CONTRAST * max(chance, 1)):
                found.setdefault(difference, (name, count))
    return dict(found.values())
