"""The precursors step.

A choice takes a `Stretch`, the run's features, the settings and the 18O enrichment. It returns the columns of the
precursors table, all but `ms1_intensity`, for the rows of `stretch.spectra` that it can explain, indexed by them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.preprocess.applicability import NO_MS1_NEARBY, begin_step
from xlinkflow.preprocess.candidates import with_charges
from xlinkflow.preprocess.files import RunFiles, write_table
from xlinkflow.preprocess.ions import Traces, follow_precursors, isotope_ladders
from xlinkflow.preprocess.masks import only_bit
from xlinkflow.preprocess.registry import load_choice
from xlinkflow.preprocess.steps import NO_FEATURES
from xlinkflow.preprocess.stretches import REACH_SECONDS, Stretch, stretches
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import MAX_CHARGE, Precursors

_ENVELOPE_STEPS = np.arange(-8, 9)
# A feature's m/z replaces the file's only if the ion's own trace bears it out: else it may be a neighbour's.
_MZ_AGREEMENT_PPM = 2.0
# Of the precursor's intensity. A wrong charge loses the match, while a range of charges only costs time.
_RIVAL_SHARE = 0.15
_WHOLE_NUMBERS = ["charge", "heaviest_isotope", "lightest_isotope"]


def correct_precursors(
    files: RunFiles, output: Path, choice: str, settings: Precursors, enrichment_18o: float = 0.0
) -> StepRecord:
    """Reads `files.store` and `files.features`."""
    store = SpectrumStore(files.store)
    record = begin_step("precursors", choice, store.scans)
    if not record.skipped and choice == "openms" and files.features is None:
        record.skipped = NO_FEATURES
    pieces = []
    if not record.skipped:
        explain, features = load_choice("precursors", choice), files.table("features").to_pandas()
        spectra = with_charges(store.scans, settings)
        for stretch in stretches(store, spectra):
            pieces.append(_rows(stretch, explain(stretch, features, settings, enrichment_18o), settings))
    if not pieces:
        record.skipped = record.skipped or NO_MS1_NEARBY
        write_table(output, "precursors")
        return record
    table = pd.concat(pieces).sort_values("spectrum_index")
    write_table(output, "precursors", {str(name): column.to_numpy() for name, column in table.items()})
    found = table[table.charge > 0]
    record.figures = {
        "spectra": len(spectra),
        "without_ms1": len(spectra) - len(table),
        "explained": len(found),
        "not_monoisotopic": int(((found.heaviest_isotope > 0) | (found.lightest_isotope < 0)).sum()),
        "several_candidates": int((found.lightest_isotope > found.heaviest_isotope).sum()),
        "charges_supplied": int((found.stated_charge == 0).sum()),
    }
    return record


def _rows(stretch: Stretch, found: pd.DataFrame, settings: Precursors) -> pd.DataFrame:
    """A row for every spectrum of the stretch; charge 0 marks those that the choice did not explain."""
    spectra = stretch.spectra
    traces = follow_precursors(stretch, REACH_SECONDS, settings.ms1_tolerance_ppm, unbroken=True)
    rows = found[~_has_rival_charge(stretch, traces, found.charge, settings)].reindex(spectra.index)
    rows[_WHOLE_NUMBERS] = rows[_WHOLE_NUMBERS].fillna(0).astype(np.int8)
    stated_charge = only_bit(spectra.charge_mask.to_numpy())
    charges = np.where(rows.charge > 0, rows.charge, stated_charge)
    _, traced_mz = isotope_ladders(stretch, traces, np.ones(len(rows)), np.zeros(1), settings.ms1_tolerance_ppm)
    agrees = (rows.precursor_mz / traced_mz.ravel() - 1).abs() <= _MZ_AGREEMENT_PPM * 1e-6
    return rows.assign(
        spectrum_index=spectra.spectrum_index,
        stated_charge=stated_charge,
        precursor_mz=rows.precursor_mz.where(agrees, spectra.precursor_mz),
        ms1_intensity=_envelope_intensity(stretch, traces.at_apex(), charges, settings),
    )


def _has_rival_charge(stretch: Stretch, traces: Traces, charges: pd.Series, settings: Precursors) -> np.ndarray:
    """Whether another charge that the file allows has an isotope peak of its own next to the precursor."""
    rows = charges.index.to_numpy(np.int64)
    rivals = np.arange(1, MAX_CHARGE + 1)
    allowed = (stretch.spectra.charge_mask.to_numpy(np.int64)[rows, None] >> rivals) & 1 > 0
    # The peaks of a 2+ ion are among those of a 4+ ion, and so are no evidence against it.
    position, rival = np.nonzero(allowed & (charges.to_numpy()[:, None] % rivals > 0))
    steps = np.array([-1, 0, 1])
    ladders, _ = isotope_ladders(stretch, traces.take(rows[position]), rivals[rival], steps, settings.ms1_tolerance_ppm)
    contested = ladders[:, steps != 0].max(axis=1) > _RIVAL_SHARE * ladders[:, 1]
    return np.isin(np.arange(len(rows)), position[contested])


def _envelope_intensity(stretch: Stretch, traces: Traces, charges: np.ndarray, settings: Precursors) -> np.ndarray:
    """The summed, unbroken isotope series around each ion; NaN if it is unseen or its charge is unknown."""
    ladders, _ = isotope_ladders(stretch, traces, np.maximum(charges, 1), _ENVELOPE_STEPS, settings.ms1_tolerance_ppm)
    sides = (ladders[:, _ENVELOPE_STEPS < 0][:, ::-1], ladders[:, _ENVELOPE_STEPS >= 0])
    total = sum((side * np.logical_and.accumulate(side > 0, axis=1)).sum(axis=1) for side in sides)
    return np.where(traces.seen & (charges > 0), total, np.nan)
