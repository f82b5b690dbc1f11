"""The precursor masses and charges to try for each MS2 scan, once the steps' tables are applied."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.masks import range_mask
from xlinkflow.study.sections.preprocess import MAX_CHARGE, Precursors

_SEARCHED_CHARGES = int(range_mask(1, MAX_CHARGE))


def unsearchable(scans: pd.DataFrame) -> dict[str, pd.Series]:
    """For each reason, the MS2 scans that it keeps from the search. A scan has at most one."""
    reasons = {
        "no peaks": scans.peak_count == 0,
        "no precursor m/z": ~(np.isfinite(scans.precursor_mz) & (scans.precursor_mz > 0)),
        f"a charge above {MAX_CHARGE}": (scans.charge_mask > 1) & (scans.charge_mask & _SEARCHED_CHARGES == 0),
    }
    remaining = scans.ms_level == 2
    for reason, applies in reasons.items():
        reasons[reason], remaining = remaining & applies, remaining & ~applies
    return reasons


def searchable(scans: pd.DataFrame) -> pd.DataFrame:
    left_out = np.logical_or.reduce(list(unsearchable(scans).values()))
    return scans[(scans.ms_level == 2) & ~left_out].reset_index(drop=True)


def charge_masks(spectra: pd.DataFrame, settings: Precursors) -> np.ndarray:
    """The file's charges, or the whole range where it gives none."""
    given = spectra.charge_mask.to_numpy(np.int64) & _SEARCHED_CHARGES
    return np.where(given > 0, given, range_mask(settings.min_charge, settings.max_charge))


def with_charges(scans: pd.DataFrame, settings: Precursors) -> pd.DataFrame:
    """The searchable scans, each with the charges to try."""
    spectra = searchable(scans)
    return spectra.assign(charge_mask=charge_masks(spectra, settings))


def _rows_of(files: RunFiles, step: str, spectra: pd.DataFrame) -> pd.DataFrame:
    table = files.table(step).to_pandas().set_index("spectrum_index")
    return table.reindex(spectra.spectrum_index).set_axis(spectra.index)


def with_precursors(spectra: pd.DataFrame, files: RunFiles, settings: Precursors) -> pd.DataFrame:
    """The scans with the m/z, charge and intensity that the precursors step found, and its isotope candidates."""
    found = _rows_of(files, "precursors", spectra)
    charge = found.charge.fillna(0).to_numpy(np.int64)
    return spectra.assign(
        file_precursor_mz=spectra.precursor_mz,
        precursor_mz=found.precursor_mz.fillna(spectra.precursor_mz),
        charge_mask=np.where(charge > 0, 1 << charge, charge_masks(spectra, settings)).astype(np.uint32),
        ms1_charge=charge,
        heaviest_isotope=found.heaviest_isotope.fillna(0).astype(np.int64),
        lightest_isotope=found.lightest_isotope.fillna(0).astype(np.int64),
        ms1_intensity=found.ms1_intensity,
    )


def with_isotopes(spectra: pd.DataFrame, files: RunFiles, max_isotope_error: int) -> pd.DataFrame:
    """Adds `isotope_mask` and `isotope_shift` to the result of `with_precursors`.

    The precursors step only ever adds candidates to those that the search would try anyway, so a wrong choice of the
    monoisotopic peak costs time but no match.
    """
    whole_range = int(range_mask(0, max_isotope_error))
    in_range = _rows_of(files, "mass_range", spectra).isotope_mask.fillna(whole_range).to_numpy(np.int64)
    charge, heaviest, lightest = spectra[["ms1_charge", "heaviest_isotope", "lightest_isotope"]].to_numpy(np.int64).T
    shift = np.minimum(heaviest, 0)
    corrected = np.where(charge > 0, range_mask(heaviest - shift, lightest - shift), 0)
    return spectra.assign(
        precursor_mz=spectra.precursor_mz - shift * ISOTOPE_SPACING / np.maximum(charge, 1),
        isotope_mask=((in_range << -shift) | corrected).astype(np.uint32),
        isotope_shift=shift.astype(np.int8),
    )
