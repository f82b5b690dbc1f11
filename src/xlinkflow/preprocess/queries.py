"""The one door from a spectrum store to the search: applies every step's table, batch by batch."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.batches import split_by_peaks
from xlinkflow.preprocess.candidates import searchable, unsearchable, with_isotopes, with_precursors
from xlinkflow.preprocess.curves import KNOTS_MZ, errors_at
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.records import StepRecord
from xlinkflow.search.queries import SPECTRUM_COLUMNS, Queries
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import Precursors
from xlinkflow.study.sections.search import Search

_PASSED_THROUGH = [
    "scan",
    "title",
    "native_id",
    "rt_seconds",
    "ion_mobility",
    "file_precursor_mz",
    "ms1_intensity",
    "ion_trap",
]


def load_queries(
    files: RunFiles,
    search: Search,
    precursors: Precursors | None = None,
    part: int = 0,
    parts: int = 1,
    spectrum_indices: Sequence[int] | np.ndarray | None = None,
) -> Iterator[Queries]:
    """The run's searchable MS2 scans in file order, or those among `spectrum_indices`, or one of equal `parts`."""
    if not 0 <= part < parts:
        raise ValueError(f"there is no part {part} among {parts}")
    store = SpectrumStore(files.store)
    spectra = searchable(store.scans)
    if spectrum_indices is not None:
        spectra = spectra[spectra.spectrum_index.isin(spectrum_indices)]
    spectra = spectra.iloc[len(spectra) * part // parts : len(spectra) * (part + 1) // parts]
    spectra = with_isotopes(
        with_precursors(spectra, files, precursors or Precursors()), files, search.max_isotope_error
    )
    if search.fragmentation != "auto":
        spectra = spectra.assign(activation=np.int8(Activation[search.fragmentation]))
    ms3 = _usable_ms3(store.scans)
    calibration, peak_filter = files.table("calibration"), files.table("peak_filter")
    for rows in split_by_peaks(spectra.peak_count.to_numpy()):
        batch = spectra.iloc[rows].reset_index(drop=True)
        indices = batch.spectrum_index.to_numpy()
        peaks = _filtered(store.peaks(indices), indices, peak_filter, files)
        columns = batch[[*SPECTRUM_COLUMNS, *_PASSED_THROUGH]]
        yield _calibrated(Queries(columns, peaks, *_children(ms3, indices, store)), calibration)


def count_queries(files: RunFiles, precursors: Precursors | None = None) -> StepRecord:
    """How many of the run's spectra `load_queries` gives, and why it leaves out the others."""
    settings = precursors or Precursors()
    scans = SpectrumStore(files.store).scans
    spectra = with_precursors(searchable(scans), files, settings)
    left_out = {reason: int(rows.sum()) for reason, rows in unsearchable(scans).items() if rows.any()}
    ms3_used = int(_usable_ms3(scans).parent_index.isin(spectra.spectrum_index).sum())
    ms3_left_out = int((scans.ms_level > 2).sum()) - ms3_used
    unknown_charge = int((np.bitwise_count(spectra.charge_mask) > 1).sum())
    figures = {
        "ms2_scans": int((scans.ms_level == 2).sum()),
        "searchable": len(spectra),
        "left_out": left_out,
        "searched_at_several_charges": unknown_charge,
        "ms3_scans_used": ms3_used,
        "ms3_scans_left_out": ms3_left_out,
    }
    warnings = [f"{count} MS2 scans have {reason} and are not searched" for reason, count in left_out.items()]
    if ms3_left_out:
        warnings.append(f"{ms3_left_out} scans beyond MS2 are not used: they lack peaks, a precursor or an MS2 parent")
    if profile := int(spectra.profile.sum()):
        warnings.append(f"{profile} MS2 scans are searched as profile data. Set steps.centroid to openms")
    return StepRecord("queries", figures=figures, warnings=warnings)


def _usable_ms3(scans: pd.DataFrame) -> pd.DataFrame:
    usable = (scans.ms_level == 3) & (scans.peak_count > 0) & (scans.precursor_mz > 0)
    return scans[usable].sort_values("parent_index", kind="stable")


def _children(ms3: pd.DataFrame, parents: np.ndarray, store: SpectrumStore) -> tuple[pd.DataFrame, Peaks]:
    ms3 = ms3[ms3.parent_index.isin(parents)].reset_index(drop=True)
    ms3 = ms3.assign(parent_row=np.searchsorted(parents, ms3.parent_index))
    peaks = store.peaks(ms3.spectrum_index.to_numpy()) if len(ms3) else Peaks.empty()
    return ms3[["parent_row", "precursor_mz", "ion_trap", "spectrum_index", "activation"]], peaks


def _select(table: pa.Table, indices: np.ndarray) -> tuple[np.ndarray, pa.Table]:
    """Which of the spectra have a row in the table, and those rows."""
    listed = table["spectrum_index"].to_numpy()
    present = np.isin(indices, listed)
    return present, table.take(np.searchsorted(listed, indices[present]))


def _flat(column: pa.ChunkedArray) -> np.ndarray:
    return column.combine_chunks().flatten().to_numpy(zero_copy_only=False)


def _filtered(peaks: Peaks, indices: np.ndarray, table: pa.Table, files: RunFiles) -> Peaks:
    present, rows = _select(table, indices)
    if not present.any():
        return peaks
    counts = np.diff(peaks.offsets)
    if not np.array_equal(rows["keep"].combine_chunks().value_lengths(), counts[present]):
        raise InputError(f"{files.peak_filter} was not made from {files.store}. Delete it and run again")
    keep = np.ones(len(peaks.mz), bool)
    keep[np.repeat(present, counts)] = _flat(rows["keep"])
    kept = np.flatnonzero(keep)
    return Peaks(np.searchsorted(kept, peaks.offsets), peaks.mz[kept], peaks.intensity[kept])


def _calibrated(queries: Queries, table: pa.Table) -> Queries:
    spectra, peaks, ms3 = queries.spectra, queries.peaks, queries.ms3
    present, rows = _select(table, spectra.spectrum_index.to_numpy())
    if not present.any():
        return queries
    precursor_errors, curves = np.zeros(len(spectra)), np.zeros((len(spectra), len(KNOTS_MZ)))
    precursor_errors[present] = rows["precursor_error_mz"].to_numpy()
    curves[present] = _flat(rows["fragment_error_mz"]).reshape(-1, len(KNOTS_MZ))
    if curves.any():
        owners = np.repeat(np.arange(len(spectra)), np.diff(peaks.offsets))
        peaks = peaks._replace(mz=peaks.mz - errors_at(curves, owners, peaks.mz))
        # What an MS3 scan isolates is a peak of its parent.
        isolated_mz = ms3.precursor_mz.to_numpy()
        ms3 = ms3.assign(precursor_mz=isolated_mz - errors_at(curves, ms3.parent_row.to_numpy(), isolated_mz))
    return Queries(spectra.assign(precursor_mz=spectra.precursor_mz - precursor_errors), peaks, ms3, queries.ms3_peaks)
