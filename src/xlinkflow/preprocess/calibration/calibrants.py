"""The first search: a wide look at a sample of the run, for peaks whose true m/z is known."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.tolerance import TYPICAL_MZ, Tolerance
from xlinkflow.database.store import Database
from xlinkflow.preprocess.calibration.judge import MIN_PEPTIDES
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import Queries
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search

_MAX_DECOY_SHARE = 0.02
_MIN_SEARCH_SCORE = 0.0
_MAX_ANNOTATED_PER_BATCH = 400
_MAX_FRAGMENTS = 6000
_BACKBONE_SERIES = ["b", "y", "c", "z"]
# If the error may lie beyond the first search's window, a few spectra are searched with a much wider one.
_PROBE_WIDENING = 3.5
_PROBE_SPECTRA = 400
_FEW_PEPTIDES = 10
_NEAR_EDGE = 0.6
_NEIGHBOURS_IN_TIME = 15
_OUTLIER_SIGMAS = 4.0
_SIGMA_PER_MAD = 1.4826
# Chance matches fill the window evenly, so their median deviation is half of it. True ones stay far below this share.
_CHANCE_SCATTER = 0.2
_LOW_RESOLUTION_DA = 0.1


class Calibrants(NamedTuple):
    """Two tables of spectrum_index, peptide, mz (as measured) and error_ppm, in file order."""

    precursor: pd.DataFrame
    fragment: pd.DataFrame


@dataclass(frozen=True)
class FirstSearch:
    files: RunFiles
    database: Path
    search: Search
    precursors: Precursors
    linkers: list[str] | None
    threads: int
    memory_mb: int | None

    def find_calibrants(self, spectrum_indices: np.ndarray, settings: Calibration) -> Calibrants:
        sample = evenly(spectrum_indices, settings.max_spectra)
        width_ppm = settings.first_search_ppm
        found = self._measure(sample, width_ppm, (0.0, 0.0))
        peptides = found.precursor.peptide.nunique()
        if peptides >= _FEW_PEPTIDES and max(map(abs, self._medians_ppm(found))) < _NEAR_EDGE * width_ppm:
            return found
        probe = self._measure(evenly(sample, _PROBE_SPECTRA), width_ppm * _PROBE_WIDENING, (0.0, 0.0))
        centres_ppm = self._medians_ppm(probe)
        if probe.precursor.peptide.nunique() < MIN_PEPTIDES or max(map(abs, centres_ppm)) < _NEAR_EDGE * width_ppm:
            return found
        centred = self._measure(sample, width_ppm, centres_ppm)
        return centred if centred.precursor.peptide.nunique() >= peptides else found

    def _medians_ppm(self, calibrants: Calibrants) -> tuple[float, float]:
        """The typical errors. Where the study's own tolerance is far wider than any drift, they do not count."""
        tolerances = (self.search.precursor_tolerance, self.search.fragment_tolerance)
        precursor, fragment = (
            float(table.error_ppm.median()) if len(table) and not is_low_resolution(tolerance) else 0.0
            for table, tolerance in zip(calibrants, tolerances, strict=True)
        )
        return precursor, fragment

    def _measure(self, sample: np.ndarray, width_ppm: float, centres_ppm: tuple[float, float]) -> Calibrants:
        wide = self.search.model_copy(
            update={
                "precursor_tolerance": _at_least(self.search.precursor_tolerance, width_ppm),
                "fragment_tolerance": _at_least(self.search.fragment_tolerance, width_ppm),
            }
        )
        database = Database(self.database)
        searcher = Searcher(database, wide, self.linkers, threads=self.threads, memory_mb=self.memory_mb)
        precursors, fragments = [], []
        for queries in load_queries(self.files, wide, self.precursors, spectrum_indices=sample):
            queries = _shifted(queries, *centres_ppm)
            matches = _confident(searcher.search(queries))
            if matches.empty:
                continue
            matches = matches.assign(peptide=matches.peptide_a + " " + matches.peptide_b)
            precursors.append(matches.rename(columns={"precursor_mz": "mz", "precursor_ppm": "error_ppm"}))
            annotated = matches.iloc[evenly(np.arange(len(matches)), _MAX_ANNOTATED_PER_BATCH)]
            peaks = annotate_matches(annotated, queries, database.chemistry, wide)
            peaks = peaks[peaks.series.isin(_BACKBONE_SERIES) & (peaks.isotope == 0) & ~peaks.ms3]
            peaks = peaks[~peaks.loss.astype(bool)]
            fragments.append(peaks.merge(annotated[["spectrum_index", "peptide"]], on="spectrum_index"))
        precursor, fragment = _tidy(precursors, centres_ppm[0]), _tidy(fragments, centres_ppm[1])
        if _deviations_ppm(precursor).median() > _CHANCE_SCATTER * wide.precursor_tolerance.typical_ppm:
            return Calibrants(precursor.iloc[:0], fragment.iloc[:0])
        return Calibrants(precursor, fragment.iloc[evenly(np.arange(len(fragment)), _MAX_FRAGMENTS)])


def is_low_resolution(tolerance: Tolerance) -> bool:
    """Such analysers err by about the same number of Da everywhere, not by the same ppm."""
    return tolerance.unit == "Da" and tolerance.value >= _LOW_RESOLUTION_DA


def _at_least(tolerance: Tolerance, ppm: float) -> Tolerance:
    if tolerance.unit == "ppm":
        return Tolerance(max(tolerance.value, ppm), "ppm")
    return Tolerance(max(tolerance.value, ppm * 1e-6 * TYPICAL_MZ), "Da")


def evenly(values: np.ndarray, count: int) -> np.ndarray:
    return values if len(values) <= count else values[np.arange(count) * len(values) // count]


def _shifted(queries: Queries, precursor_ppm: float, fragment_ppm: float) -> Queries:
    return replace(
        queries,
        spectra=queries.spectra.assign(precursor_mz=queries.spectra.precursor_mz / (1 + precursor_ppm * 1e-6)),
        peaks=queries.peaks._replace(mz=queries.peaks.mz / (1 + fragment_ppm * 1e-6)),
    )


def _confident(matches: pd.DataFrame) -> pd.DataFrame:
    """Targets above the score at which decoys become common; single peptides and pairs apart."""
    kept = [matches.iloc[:0]]
    ranked = matches[matches.search_score > _MIN_SEARCH_SCORE].sort_values(
        "search_score", ascending=False, kind="stable"
    )
    for _, group in ranked.groupby(ranked.peptide_b != ""):
        target = ~(group.decoy_a | group.decoy_b).to_numpy(bool)
        passing = np.flatnonzero(np.cumsum(~target) <= _MAX_DECOY_SHARE * np.cumsum(target))
        kept.append(group[target & (np.arange(len(group)) <= passing.max(initial=-1))])
    return pd.concat(kept).sort_values("spectrum_index")


def _tidy(pieces: list[pd.DataFrame], centre_ppm: float) -> pd.DataFrame:
    """Undoes the shift, and drops chance matches: those far from the error of their neighbours in time."""
    columns = ["spectrum_index", "peptide", "mz", "error_ppm"]
    table = (
        pd.concat([piece[columns] for piece in pieces], ignore_index=True) if pieces else pd.DataFrame(columns=columns)
    )
    if table.empty:
        return table
    table = table.assign(mz=table.mz * (1 + centre_ppm * 1e-6), error_ppm=table.error_ppm.astype(float) + centre_ppm)
    deviations = _deviations_ppm(table)
    return table[~(deviations > _OUTLIER_SIGMAS * _SIGMA_PER_MAD * deviations.median())]


def _deviations_ppm(table: pd.DataFrame) -> pd.Series:
    """How far each error is from the median of its neighbours in time. NaN where it is that median itself."""
    errors = table.error_ppm.astype(float)
    trend = errors.groupby(table.spectrum_index).median().rolling(_NEIGHBOURS_IN_TIME, 1, center=True).median()
    deviations = (errors - table.spectrum_index.map(trend)).abs()
    return deviations.where(deviations > 0)
