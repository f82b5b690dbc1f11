"""From a user's spectrum file, in any format, to a store."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import fields
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.records import StepRecord
from xlinkflow.spectra import cleaning
from xlinkflow.spectra.acquisition import evidence_of_dia, find_parents
from xlinkflow.spectra.formats import detect_format
from xlinkflow.spectra.scans import MAX_PEAKS, MAX_SPECTRA, Batch, Remarks, Scan, too_many_peaks
from xlinkflow.spectra.store import StoreWriter

_SCAN_FIELDS = [field.name for field in fields(Scan)]
_EARLY_DIA_CHECK_SPECTRA = 4_000


def _reader(source_format: str) -> Callable[[Path, Remarks], Iterator[Batch]]:
    """Format X is read by `read_x` in the module `x`, which is imported only when needed."""
    name = source_format.lower()
    return getattr(import_module(f"xlinkflow.spectra.{name}"), f"read_{name}")


def read_spectra(source: Path, store_folder: Path) -> StepRecord:
    """Parse `source` into a store. Every spectrum keeps its row, even one that cannot be searched."""
    source = Path(source)
    source_format = detect_format(source)
    remarks = Remarks()
    parent_ids: list[str] = []
    parent_precursors = []
    with StoreWriter(store_folder, source_format) as writer:
        for scans, peaks in _reader(source_format)(source, remarks):
            if np.diff(peaks.offsets).max() > MAX_PEAKS:
                raise too_many_peaks(source)
            table, peaks = _tidy(scans, peaks, remarks)
            writer.add(table, peaks)
            if len(parent_ids) < _EARLY_DIA_CHECK_SPECTRA <= len(parent_ids) + len(scans):
                _refuse_dia(source, writer.scans())
            parent_ids += [scan.parent_id for scan in scans]
            parent_precursors.append(table["parent_precursor_mz"].to_numpy(copy=True))
            if len(parent_ids) > MAX_SPECTRA:
                raise InputError(f"{source} has over {MAX_SPECTRA:,} spectra, which is the limit. Split it")
        table = writer.scans()
        _refuse_unsearchable(source, table)
        _refuse_dia(source, table)
        table["parent_index"] = find_parents(table, parent_ids, np.concatenate(parent_precursors))
        writer.set_column("parent_index", table["parent_index"].to_numpy())
    return _record(source, source_format, table, remarks)


def _tidy(scans: list[Scan], peaks: Peaks, remarks: Remarks) -> tuple[pd.DataFrame, Peaks]:
    columns: dict[str, Any] = dict(
        zip(_SCAN_FIELDS, zip(*map(attrgetter(*_SCAN_FIELDS), scans), strict=True), strict=True)
    )
    peaks = cleaning.valid_sorted(peaks, remarks)
    declared = np.array(columns["profile"], float)  # NaN where the file does not say
    profile = declared == 1
    if np.isnan(declared).any():
        profile |= np.isnan(declared) & cleaning.looks_like_profile(peaks)
    peaks = cleaning.without_empty_centroids(peaks, profile)
    current, precursor_mz = np.array(columns["total_ion_current"]), np.array(columns["precursor_mz"])
    columns |= {
        "profile": profile,
        "activation": np.array(columns["activation"], np.int8),
        "total_ion_current": np.where(current > 0, current, cleaning.sum_per_spectrum(peaks.intensity, peaks.offsets)),
        "precursor_mz": np.where((precursor_mz > 0) & (precursor_mz < cleaning.MAX_MZ), precursor_mz, np.nan),
    }
    return pd.DataFrame(columns), peaks


def _refuse_dia(source: Path, scans: pd.DataFrame) -> None:
    if evidence := evidence_of_dia(scans):
        raise InputError(
            f"{source} is data-independent (DIA) data: {evidence}. "
            "A crosslink search needs the precursor of each spectrum, so use data-dependent (DDA) runs"
        )


def _refuse_unsearchable(source: Path, scans: pd.DataFrame) -> None:
    fragmented = scans[scans["ms_level"] == 2]
    if fragmented.empty:
        held = f"{len(scans):,} spectra, but no MS2 scan" if len(scans) else "no spectra"
        raise InputError(f"{source} holds {held}. Convert the run again with its MS2 scans, or leave it out")
    if fragmented["precursor_mz"].isna().all():
        raise InputError(f"no MS2 scan in {source} has a precursor m/z (in MGF, PEPMASS). Export it again with them")


def _record(source: Path, source_format: str, scans: pd.DataFrame, remarks: Remarks) -> StepRecord:
    level = scans["ms_level"]
    ms2 = scans[level == 2]
    figures: dict[str, Any] = {
        "spectra": len(scans),
        **{f"ms{number}": int((level == number).sum()) for number in (1, 2, 3)},
        "peaks": int(scans["peak_count"].sum()),
        "profile_scans": int(scans["profile"].sum()),
        "ion_trap_ms2": int(ms2["ion_trap"].sum()),
        "ms2_without_charge": int((ms2["charge_mask"] == 0).sum()),
        "ms2_without_peaks": int((ms2["peak_count"] == 0).sum()),
        "activation": {Activation(code).name: len(rows) for code, rows in ms2.groupby("activation").indices.items()},  # type: ignore[arg-type]
        "faims_volts": sorted(scans["faims_volts"].dropna().unique().tolist()),
    }
    counts = remarks.counts | Counter(
        {
            "MS2 scans have no precursor m/z and cannot be searched": int(ms2["precursor_mz"].isna().sum()),
            "MS3 scans have no MS2 parent in the file": int(((level == 3) & (scans["parent_index"] < 0)).sum()),
            "scans above MS3 are not used": int((level > 3).sum()),
        }
    )
    warnings = [f"{source.name}: {count:,} {remark}" for remark, count in counts.items()]
    return StepRecord("read", source_format, figures=figures, warnings=remarks.warnings + warnings)
