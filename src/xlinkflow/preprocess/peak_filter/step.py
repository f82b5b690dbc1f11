"""The peak_filter step: one bit for each peak of each MS2 scan."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from xlinkflow.preprocess.applicability import begin_step
from xlinkflow.preprocess.batches import split_by_peaks
from xlinkflow.preprocess.candidates import with_charges
from xlinkflow.preprocess.files import RunFiles, write_table
from xlinkflow.preprocess.masks import highest_bit
from xlinkflow.preprocess.peak_filter.envelopes import complete_envelopes
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import PeakFilter, Precursors


def filter_peaks(files: RunFiles, output: Path, choice: str, settings: PeakFilter) -> StepRecord:
    """Reads only `files.store`."""
    store = SpectrumStore(files.store)
    record = begin_step("peak_filter", choice, store.scans)
    if record.skipped:
        write_table(output, "peak_filter")
        return record
    select_peaks = load_choice("peak_filter", choice)
    spectra = with_charges(store.scans, Precursors())
    max_charges = highest_bit(spectra.charge_mask.to_numpy())
    batches, selected, kept = [], 0, 0
    for rows in split_by_peaks(spectra.peak_count.to_numpy()):
        indices = spectra.spectrum_index.to_numpy()[rows]
        peaks = store.peaks(indices)
        chosen = select_peaks(peaks, settings)
        keep = complete_envelopes(peaks, chosen, max_charges[rows])
        selected, kept = selected + int(chosen.sum()), kept + int(keep.sum())
        batches.append(
            {"spectrum_index": indices, "keep": pa.ListArray.from_arrays(peaks.offsets.astype(np.int32), keep)}
        )
    write_table(output, "peak_filter", *batches)
    record.figures = {
        "peaks_before": int(spectra.peak_count.sum()),
        "peaks_after": kept,
        "peaks_kept_for_envelopes": kept - selected,
    }
    return record
