"""A sample of a study's spectra, held in memory as one batch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.calibration.judge import MIN_PEPTIDES
from xlinkflow.preprocess.candidates import searchable
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.queries import Queries
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.model import Study

MAX_SPECTRA = 1200
_PROMISING_SHARE = 0.7
_CHARGES_UP_TO_TWO = 0b111
_NEIGHBOURS_IN_TIME = 9


def _drawn(values: np.ndarray, count: int) -> np.ndarray:
    """At random, since even steps can fall in with the instrument's cycle."""
    return np.random.default_rng(0).permutation(values)[:count]


def _chosen_scans(files: RunFiles, count: int) -> np.ndarray:
    """Mostly scans of high charge with many peaks, among which crosslinks are least rare."""
    scans = searchable(SpectrumStore(files.store).scans)
    charged = (scans.charge_mask > _CHARGES_UP_TO_TWO) | (scans.charge_mask <= 1)
    promising = charged & (scans.peak_count >= scans.peak_count[charged].median())
    indices = scans.spectrum_index.to_numpy()
    first = _drawn(indices[promising], int(_PROMISING_SHARE * count))
    return np.union1d(first, _drawn(np.setdiff1d(indices, first), count - len(first)))


def _joined(pieces: Sequence[Peaks]) -> Peaks:
    sizes = np.concatenate([np.diff(peaks.offsets) for peaks in pieces])
    mz, intensity = (np.concatenate([peaks[column] for peaks in pieces]) for column in (1, 2))
    return Peaks(np.concatenate(([0], np.cumsum(sizes))), mz, intensity)


def draw_sample(runs: Mapping[str, RunFiles], study: Study) -> Queries | None:
    """None if no run has a spectrum. `spectrum_index` becomes the row; `run` and `index_in_run` tell the origin."""
    batches, spectra, ms3, rows = [], [], [], 0
    for name in runs:
        chosen = _chosen_scans(runs[name], MAX_SPECTRA // len(runs))
        for queries in load_queries(runs[name], study.search, study.precursors, spectrum_indices=chosen):
            ms3.append(queries.ms3.assign(parent_row=queries.ms3.parent_row + rows))
            spectra.append(queries.spectra.assign(run=name, index_in_run=queries.spectra.spectrum_index))
            batches.append(queries)
            rows += len(queries.spectra)
    if not rows:
        return None
    table = pd.concat(spectra, ignore_index=True)
    return Queries(
        table.assign(spectrum_index=table.index),
        _joined([queries.peaks for queries in batches]),
        pd.concat(ms3, ignore_index=True),
        _joined([queries.ms3_peaks for queries in batches]),
    )


def with_more_isotopes(sample: Queries, tried: int, wanted: int) -> Queries:
    """The sample, drawn for `tried` isotope errors, as a search with `wanted` of them takes it."""
    added = max((2 << wanted) - (2 << tried), 0) << -sample.spectra.isotope_shift.to_numpy(np.int64)
    masks = (sample.spectra.isotope_mask.to_numpy(np.int64) | added).astype(np.uint32)
    return replace(sample, spectra=sample.spectra.assign(isotope_mask=masks))


def recalibrated(sample: Queries, matches: pd.DataFrame, fragments: bool) -> Queries:
    """Less the running median of the matches' errors in each run: a stand-in for the calibration step."""
    spectra = sample.spectra
    peptides = matches.peptides.groupby(spectra.run.to_numpy()[matches.spectrum_index]).transform("nunique")
    errors = (
        matches[peptides >= MIN_PEPTIDES]
        .set_index("spectrum_index")[["precursor_ppm", "fragment_ppm_mean"]]
        .sort_index()
    )
    trend = errors.groupby(spectra.run).transform(
        lambda column: column.rolling(_NEIGHBOURS_IN_TIME, 1, center=True).median()
    )
    by_run = trend.reindex(spectra.index).groupby(spectra.run).ffill().groupby(spectra.run).bfill()
    precursor, fragment = (1 + by_run.fillna(0.0).to_numpy(float) * [1e-6, 1e-6 * fragments]).T
    peaks = sample.peaks._replace(mz=sample.peaks.mz / np.repeat(fragment, np.diff(sample.peaks.offsets)))
    return replace(sample, spectra=spectra.assign(precursor_mz=spectra.precursor_mz / precursor), peaks=peaks)
