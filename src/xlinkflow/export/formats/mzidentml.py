"""mzIdentML 1.3 with the crosslinking extension, and a peak list for each run: the folder that PRIDE takes."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.distinct import numbered
from xlinkflow.export.mzid.document import write_document
from xlinkflow.export.mzid.identifications import exported_csms, reported_matches
from xlinkflow.export.text import file_stems
from xlinkflow.lazy import LazyTable
from xlinkflow.peaks import Peaks
from xlinkflow.records import StepRecord
from xlinkflow.spectra.write import write_mgf


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """The document also appears as `results.mzid` in the result folder."""
    csms = exported_csms(analysis)
    matches = reported_matches(analysis, csms)
    runs = matches["run"].unique().tolist() or [next(iter(analysis.runs))]
    peak_lists = {run: folder / f"{stem}.mgf" for run, stem in zip(runs, file_stems(runs), strict=True)}
    document = folder / "results.mzid"
    write_document(analysis, csms, _with_peak_lists(analysis, matches, peak_lists), peak_lists, document)

    beside_tables = analysis.folder / document.name
    beside_tables.unlink(missing_ok=True)
    try:
        beside_tables.hardlink_to(document)
    except OSError:
        shutil.copyfile(document, beside_tables)
    left_out = analysis.results.noncovalent["passes"].sum() - (matches["kind"] == "noncovalent").sum()
    figures = {"spectra": len(matches), "peak_lists": len(runs), "noncovalent_left_out": int(left_out)}
    passing_csms = matches["passes"] & (matches["kind"] == "crosslink")
    figures["csms_of_rejected_links"] = int(analysis.results.all_csms["passes"].sum() - passing_csms.sum())
    warnings = [] if len(matches) else ["results.mzid holds no match, which its schema does not allow"]
    return StepRecord("mzidentml", figures=figures, warnings=warnings)


def _with_peak_lists(
    analysis: Analysis, matches: LazyTable, peak_lists: dict[str, Path]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each run and its matches, once its peak list is written."""
    for part in matches.parts(by=numbered(matches["run"])):
        for run in part["run"].unique().tolist() or peak_lists:
            of_run = part[part["run"] == run]
            write_mgf(peak_lists[run], _matched_spectra(analysis, run, of_run, peak_lists[run].stem))
            yield run, of_run


def _matched_spectra(
    analysis: Analysis, run: str, matches: pd.DataFrame, stem: str
) -> Iterator[tuple[pd.DataFrame, Peaks]]:
    """Peaks as they were searched, with the matched precursor. Readers index by title, so each gets a unique one.

    A scan with a second match is written twice.
    """
    if matches.empty:
        return
    matches = matches.set_index("spectrum_index")
    for queries in analysis.runs[run].load(matches.index.to_numpy()):
        batch = matches.loc[queries.spectra["spectrum_index"]]
        peaks = queries.peaks.take(np.searchsorted(queries.spectra["spectrum_index"], batch.index))
        scans = batch[["scan", "rt_seconds"]].assign(
            title=[
                f"{stem} spectrum_index={index}" + " second" * second for index, second in batch["second_match"].items()
            ],
            precursor_mz=batch["precursor_mz"].round(6),
            charge_mask=np.left_shift(1, batch["charge"].to_numpy(np.int64)),
        )
        yield scans, peaks._replace(mz=peaks.mz.round(5))
