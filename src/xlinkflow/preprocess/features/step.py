"""The features step. A choice takes a `Stretch`, the lowest and highest charge and the tolerance in ppm."""

from pathlib import Path

import pandas as pd

from xlinkflow.preprocess.applicability import NO_MS1_NEARBY, begin_step
from xlinkflow.preprocess.candidates import with_charges
from xlinkflow.preprocess.files import RunFiles, write_table
from xlinkflow.preprocess.masks import highest_bit, lowest_bit
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.preprocess.stretches import Stretch, stretches
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import Precursors


def find_features(files: RunFiles, output: Path, choice: str, settings: Precursors) -> StepRecord:
    """Reads only `files.store`."""
    store = SpectrumStore(files.store)
    record = begin_step("features", choice, store.scans)
    pieces = []
    if not record.skipped:
        pieces = [_own(each, choice, settings) for each in stretches(store, with_charges(store.scans, settings))]
        record.skipped = None if pieces else NO_MS1_NEARBY
    write_table(output, "features", *pieces)
    if not record.skipped:
        record.figures = {"features": sum(map(len, pieces))}
    return record


def _own(stretch: Stretch, choice: str, settings: Precursors) -> pd.DataFrame:
    """Stretches overlap, and a feature belongs to the one that holds its apex."""
    masks = stretch.spectra.charge_mask.to_numpy()
    charges = int(lowest_bit(masks).min()), int(highest_bit(masks).max())
    table = load_choice("features", choice)(stretch, charges, float(settings.ms1_tolerance_ppm))
    return table[table.rt_seconds.between(*stretch.own_seconds, inclusive="left")]
