"""Second precursors: for each MS2 scan, the strongest other MS1 feature that its isolation window let through."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.peaks import Peaks, gather_ranges
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.stretches import voltages
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.queries import Queries
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.search import Search

LEAST_CHARGE = 3
"""Ions of lower charge are many, and seldom crosslinks."""
UNSTATED_WIDTH_MZ = 1.6
SURE_SCORE = 5.0
"""A first match this good keeps its peaks to itself."""
_LONGEST_ENVELOPE_MZ = 2.0
_SAME_ION_DA, _SAME_ION_ISOTOPES = 0.1, 8


class SecondPrecursors:
    def __init__(self, files: RunFiles, chemistry: Chemistry, search: Search) -> None:
        features, scans = files.table("features").to_pandas(), SpectrumStore(files.store).scans
        self._features = features[features.charge >= LEAST_CHARGE].sort_values("mz", kind="stable")
        self._scans = scans.assign(faims_volts=voltages(scans, scans)).set_index("spectrum_index")
        self._errors = files.table("calibration").select(["spectrum_index", "precursor_error_mz"]).to_pandas()
        self._chemistry, self._search = chemistry, search

    def queries(self, first: Queries, matches: pd.DataFrame) -> Queries:
        """The scans that have one, with its m/z and charge, and without the peaks of a sure first match."""
        found = self._strongest(first.spectra)
        spectra = first.spectra.iloc[found.index].reset_index(drop=True)
        errors = spectra.spectrum_index.map(self._errors.set_index("spectrum_index").precursor_error_mz).fillna(0.0)
        spectra = spectra.assign(
            precursor_mz=found.mz.to_numpy() - errors,
            charge_mask=np.left_shift(1, found.charge.to_numpy(np.int64)).astype(np.uint32),
            # A feature may lack its first peak.
            isotope_mask=np.uint32(0b11 if self._search.max_isotope_error else 0b1),
            isotope_shift=np.int8(0),
            ms1_intensity=np.nan,
        )
        whole = Queries(spectra, first.peaks.take(found.index.to_numpy(np.int64)))
        sure = matches[(matches.search_score >= SURE_SCORE) & matches.spectrum_index.isin(spectra.spectrum_index)]
        return Queries(spectra, self._unexplained(whole, first, sure) if len(sure) else whole.peaks)

    def _strongest(self, spectra: pd.DataFrame) -> pd.DataFrame:
        """Features, indexed by the row of their scan."""
        scans, features = self._scans.loc[spectra.spectrum_index], self._features
        seconds, centre = scans.rt_seconds.to_numpy(), scans.precursor_mz.to_numpy()
        features = features[
            (features.last_seconds >= scans.rt_seconds.min()) & (features.first_seconds <= scans.rt_seconds.max())
        ]
        reach = scans.isolation_width_mz.where(scans.isolation_width_mz > 0, UNSTATED_WIDTH_MZ).to_numpy() / 2
        edges = (np.searchsorted(features.mz, edge) for edge in (centre - reach - _LONGEST_ENVELOPE_MZ, centre + reach))
        offsets, near = gather_ranges(*edges)
        row = np.repeat(np.arange(len(scans)), np.diff(offsets))
        elutes = (features.first_seconds.to_numpy()[near] <= seconds[row]) & (
            seconds[row] <= features.last_seconds.to_numpy()[near]
        )
        row, features = row[elutes], features.iloc[near[elutes]].set_axis(row[elutes])

        charge = features.charge.to_numpy(np.int64)
        apart = (features.mz.to_numpy() - centre[row]) * charge / ISOTOPE_SPACING
        is_own = (np.abs(apart - apart.round()) < _SAME_ION_DA) & (np.abs(apart) < _SAME_ION_ISOTOPES)
        is_own &= spectra.charge_mask.to_numpy(np.int64)[row] >> charge & 1 > 0
        passes = (features.highest_mz >= (centre - reach)[row]) & (
            features.faims_volts == scans.faims_volts.to_numpy()[row]
        )
        features = features[passes & ~is_own].sort_values("intensity", ascending=False, kind="stable")
        return features[~features.index.duplicated()].sort_index()

    def _unexplained(self, whole: Queries, first: Queries, sure: pd.DataFrame) -> Peaks:
        ions = annotate_matches(sure, first, self._chemistry, self._search)
        ions, (offsets, mz, intensity) = ions[~ions.ms3], whole.peaks
        taken = offsets[np.searchsorted(whole.spectra.spectrum_index, ions.spectrum_index)] + ions.peak.to_numpy()
        kept = np.setdiff1d(np.arange(len(mz)), taken)
        return Peaks(np.searchsorted(kept, offsets), mz[kept], intensity[kept])
