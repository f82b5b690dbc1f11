"""Spectra as the search takes them, whatever file they came from."""

from dataclasses import dataclass, field

import pandas as pd

from xlinkflow.peaks import Peaks

SPECTRUM_COLUMNS = {
    "spectrum_index": "int64: 0-based position in the user's file",
    "precursor_mz": "float64: calibrated m/z of the heaviest candidate for the monoisotopic peak",
    "charge_mask": "uint32: bit z is set for each charge to try",
    "isotope_mask": "uint32: bit k is set to try the precursor k isotope peaks lighter than precursor_mz",
    "isotope_shift": "int8: isotope peaks from the precursor in the user's file down to precursor_mz",
    "activation": "int8: an Activation",
}
MS3_COLUMNS = {
    "parent_row": "int64: row of the MS2 scan in `spectra`, ascending",
    "precursor_mz": "float64: the MS2 fragment that was isolated",
    "ion_trap": "bool: recorded at low resolution",
}


@dataclass(frozen=True)
class Queries:
    """One row of `spectra` and one entry of `peaks` per MS2 scan; likewise for their MS3 scans.

    Further columns of `spectra`, such as `scan` and `title`, pass through to the matches.
    """

    spectra: pd.DataFrame
    peaks: Peaks
    ms3: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(MS3_COLUMNS)))
    ms3_peaks: Peaks = field(default_factory=Peaks.empty)
