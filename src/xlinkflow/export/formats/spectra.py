"""Each run's MS2 spectra as they were searched: centroided, calibrated, filtered, with corrected precursors."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from xlinkflow.analysis import Analysis, RunSource
from xlinkflow.export.text import file_stems
from xlinkflow.peaks import Peaks
from xlinkflow.records import StepRecord
from xlinkflow.spectra.write import write_mzml


def write(analysis: Analysis, folder: Path) -> StepRecord:
    files = {run: f"{stem}.mzML" for run, stem in zip(analysis.runs, file_stems(analysis.runs), strict=True)}
    for run, name in files.items():
        write_mzml(folder / name, _batches(analysis.runs[run]), compress=True)
    return StepRecord("spectra", figures={"files": files})


def _batches(source: RunSource) -> Iterator[tuple[pd.DataFrame, Peaks]]:
    for queries in source.load(None):
        yield queries.spectra.assign(ms_level=2), queries.peaks
