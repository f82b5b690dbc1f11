"""The calibration step. A choice is a `judge.Fitter`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.preprocess.applicability import begin_step
from xlinkflow.preprocess.calibration.calibrants import FirstSearch, is_low_resolution
from xlinkflow.preprocess.calibration.figures import error_figures, supported_tolerance
from xlinkflow.preprocess.calibration.judge import MIN_PEPTIDES, choose_model
from xlinkflow.preprocess.candidates import searchable
from xlinkflow.preprocess.curves import KNOTS_MZ
from xlinkflow.preprocess.files import RunFiles, write_table
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search

_Correction = Callable[[np.ndarray], np.ndarray]
"""From a row of m/z values for each searchable spectrum to their errors, in m/z units."""

_MIN_PEPTIDES_BEYOND_OFFSET = 20
_PREDICTED_SPECTRA_AT_ONCE = 20_000


def calibrate(
    files: RunFiles,
    database_folder: Path | None,
    output: Path,
    choice: str,
    settings: Calibration,
    search: Search,
    precursors: Precursors,
    linkers: list[str] | None = None,
    threads: int = 1,
    memory_mb: int | None = None,
) -> StepRecord:
    """Reads the store and the precursors and mass_range tables. With the user's own ppm it needs no database."""
    scans = SpectrumStore(files.store).scans
    record = begin_step("calibration", choice, scans)
    if record.skipped:
        write_table(output, "calibration")
        return record
    spectra = searchable(scans)
    if settings.precursor_ppm is not None or settings.fragment_ppm is not None:
        record.choice = "offset"
        record.figures = {"given_ppm": {"precursor": settings.precursor_ppm, "fragment": settings.fragment_ppm}}
        corrections = [_constant(settings.precursor_ppm or 0.0), _constant(settings.fragment_ppm or 0.0)]
    elif database_folder is None:
        raise ValueError("calibration needs a database for its first search, or known ppm values")
    else:
        uncalibrated = replace(files, calibration=None)
        first_search = FirstSearch(uncalibrated, database_folder, search, precursors, linkers, threads, memory_mb)
        calibrants = first_search.find_calibrants(spectra.spectrum_index.to_numpy(), settings)
        if (peptides := calibrants.precursor.peptide.nunique()) < MIN_PEPTIDES:
            record.skipped = f"the first search found {peptides} confident peptides, and {MIN_PEPTIDES} are needed"
            write_table(output, "calibration")
            return record
        surveys = _survey_scans(spectra, scans)
        corrections = [
            _learn("precursor", calibrants.precursor, surveys, search.precursor_tolerance, record),
            _learn("fragment", calibrants.fragment, spectra, search.fragment_tolerance, record),
        ]
    precursor_errors = corrections[0](spectra.precursor_mz.to_numpy()[:, None]).ravel()
    curves = corrections[1](np.tile(KNOTS_MZ, (len(spectra), 1))).astype(np.float32)
    offsets = np.arange(len(spectra) + 1, dtype=np.int32) * len(KNOTS_MZ)
    table = {
        "spectrum_index": spectra.spectrum_index.to_numpy(),
        "precursor_error_mz": precursor_errors,
        "fragment_error_mz": pa.ListArray.from_arrays(offsets, curves.ravel()),
    }
    write_table(output, "calibration", table)
    return record


def _constant(error_ppm: float) -> _Correction:
    return lambda mz: mz - mz / (1 + error_ppm * 1e-6)


def _survey_scans(spectra: pd.DataFrame, scans: pd.DataFrame) -> pd.DataFrame:
    """The MS2 scans, with the ion current and injection time of the MS1 scan that measured their precursor."""
    ms1 = scans[scans.ms_level == 1].set_index("spectrum_index")
    columns = ["total_ion_current", "injection_ms"]
    parents = ms1[columns].reindex(spectra.parent_index).set_axis(spectra.index)
    measured = spectra[columns] if ms1.empty else parents
    # The analyser of the MS2 scan has no bearing on its precursor.
    return spectra.assign(**{name: measured[name] for name in columns}, ion_trap=False)


def _conditions(scans: pd.DataFrame) -> np.ndarray:
    """Time, total ion current and injection time. Where the file gives no times, its order stands in."""
    time = scans.rt_seconds if scans.rt_seconds.notna().any() else scans.spectrum_index
    table = pd.DataFrame({"time": time.ffill().bfill(), "tic": np.log1p(scans.total_ion_current.clip(lower=0))})
    table["injection"] = scans.injection_ms
    table = table.replace([np.inf, -np.inf], np.nan)
    return table.fillna(table.median()).fillna(0.0).to_numpy(np.float64)


def _learn(
    level: str, calibrants: pd.DataFrame, scans: pd.DataFrame, tolerance: Tolerance, record: StepRecord
) -> _Correction:
    """Judges the models on one level's calibrants, and adds the outcome to the record."""
    if calibrants.peptide.nunique() < MIN_PEPTIDES:
        return _constant(0.0)
    rows = np.searchsorted(scans.spectrum_index, calibrants.spectrum_index)
    # What is learnt on one analyser says nothing about the other.
    ion_trap = scans.ion_trap.to_numpy(bool)
    applies = ion_trap == (ion_trap[rows].mean() > 0.5)
    calibrants, rows = calibrants[applies[rows]], rows[applies[rows]]
    conditions, in_da = _conditions(scans), is_low_resolution(tolerance)
    mz, before_ppm = calibrants.mz.to_numpy(np.float64), calibrants.error_ppm.to_numpy(np.float64)
    units_per_ppm = mz * 1e-6 if in_da else 1.0
    enough = calibrants.peptide.nunique() >= _MIN_PEPTIDES_BEYOND_OFFSET
    names = ["offset", record.choice] if enough else ["offset"]
    verdict = choose_model(
        {name: load_choice("calibration", name) for name in names},
        np.column_stack([mz, conditions[rows]]),
        before_ppm * units_per_ppm,
        calibrants.peptide.to_numpy(str),
    )
    supported = supported_tolerance(verdict.residuals, calibrants.peptide.nunique(), in_da)
    record.figures[level] = {
        "model": verdict.name,
        "peptides": int(calibrants.peptide.nunique()),
        "supported_tolerance": str(supported),
        **error_figures(before_ppm, verdict.residuals / units_per_ppm),
    }
    if enough and supported.unit == tolerance.unit and supported.value > 1.5 * tolerance.value:
        record.warnings.append(
            f"{level} errors reach {supported} after calibration, but search.{level}_tolerance is {tolerance}. "
            "A wider tolerance may find more"
        )
    if not applies.all():
        record.warnings.append(f"{(~applies).sum()} MS2 scans from a second analyser keep their fragment m/z as read")

    folds = np.full(len(scans), -1)
    folds[rows] = verdict.folds

    def correct(mz: np.ndarray) -> np.ndarray:
        errors, width = np.zeros(mz.shape), mz.shape[1]
        for start in range(0, len(mz), _PREDICTED_SPECTRA_AT_ONCE):
            part = slice(start, start + _PREDICTED_SPECTRA_AT_ONCE)
            points = np.column_stack([mz[part].ravel(), np.repeat(conditions[part], width, axis=0)])
            errors[part] = verdict.predict(points, np.repeat(folds[part], width)).reshape(-1, width)
        return errors * applies[:, None] * (1.0 if in_da else mz * 1e-6)

    return correct
