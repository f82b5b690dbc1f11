"""The mass_range step. A choice gives an isotope mask for each spectrum of a `Stretch`."""

from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.preprocess.applicability import begin_step
from xlinkflow.preprocess.candidates import searchable, with_isotopes, with_precursors
from xlinkflow.preprocess.files import RunFiles, write_table
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.preprocess.stretches import stretches
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import Precursors


def narrow_mass_range(
    files: RunFiles,
    output: Path,
    choice: str,
    settings: Precursors,
    max_isotope_error: int,
    enrichment_18o: float = 0.0,
) -> StepRecord:
    """Reads `files.store` and `files.precursors`."""
    store = SpectrumStore(files.store)
    record = begin_step("mass_range", choice, store.scans)
    if not record.skipped and max_isotope_error == 0:
        record.skipped = "search.max_isotope_error is 0, so there is no range to narrow"
    if not record.skipped and enrichment_18o:
        record.skipped = "18O labels leave gaps in isotope envelopes, so a missing lighter peak proves nothing"
    if record.skipped:
        write_table(output, "mass_range")
        return record
    isotope_masks = load_choice("mass_range", choice)
    spectra = with_precursors(searchable(store.scans), files, settings)
    pieces = [
        pd.Series(isotope_masks(stretch, settings, max_isotope_error), stretch.spectra.spectrum_index)
        for stretch in stretches(store, spectra)
    ]
    masks = pd.concat(pieces).sort_index() if pieces else pd.Series(np.zeros(0, np.int64))
    write_table(output, "mass_range", {"spectrum_index": masks.index.to_numpy(), "isotope_mask": masks.to_numpy()})
    before, after = (
        _count_masses(with_isotopes(spectra, RunFiles(files.store, mass_range=table), max_isotope_error))
        for table in (None, output)
    )
    record.figures = {
        "masses_before": before,
        "masses_after": after,
        "share_saved": round(1 - after / before, 4) if before else 0.0,
        "without_ms1": len(spectra) - len(masks),
    }
    return record


def _count_masses(spectra: pd.DataFrame) -> int:
    charges = np.bitwise_count(spectra.charge_mask.to_numpy()).astype(np.int64)
    return int((charges * np.bitwise_count(spectra.isotope_mask.to_numpy())).sum())
