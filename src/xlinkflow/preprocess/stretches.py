"""Pairs MS2 scans with the MS1 scans around them: one FAIMS voltage and one stretch of the run at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.applicability import usable_ms1
from xlinkflow.preprocess.batches import split_by_peaks
from xlinkflow.spectra.store import SpectrumStore

# How far from its MS2 scan an ion is followed. Stretches overlap by this much.
REACH_SECONDS = 30.0


class Stretch(NamedTuple):
    """MS1 scans in order of time, and the MS2 scans taken from them, with `survey`: the row of the one before."""

    rt_seconds: np.ndarray
    peaks: Peaks
    spectra: pd.DataFrame
    faims_volts: float = np.inf
    own_seconds: tuple[float, float] = (-np.inf, np.inf)  # the times that are no other stretch's


def stretches(store: SpectrumStore, spectra: pd.DataFrame) -> Iterator[Stretch]:
    """MS2 scans with no MS1 scan of their voltage within reach are in none of the stretches."""
    surveys = store.scans[usable_ms1(store.scans)].sort_values("rt_seconds", kind="stable")
    of_spectra = voltages(spectra, store.scans)
    for volts, ms1 in surveys.groupby(surveys.faims_volts.fillna(np.inf)):
        rt_seconds = ms1.rt_seconds.to_numpy(np.float64)
        ms2 = spectra[(of_spectra == volts) & spectra.rt_seconds.notna()]
        survey = np.maximum(np.searchsorted(rt_seconds, ms2.rt_seconds, side="right") - 1, 0)
        near = np.abs(rt_seconds[survey] - ms2.rt_seconds.to_numpy()) <= REACH_SECONDS
        pieces = [rows for rows in split_by_peaks(ms1.peak_count.to_numpy()) if np.isin(survey[near], rows).any()]
        borders = [(rt_seconds[before[-1]] + rt_seconds[after[0]]) / 2 for before, after in pairwise(pieces)]
        for rows, own_seconds in zip(pieces, pairwise([-np.inf, *borders, np.inf]), strict=False):
            inside = near & (survey >= rows[0]) & (survey <= rows[-1])
            first = np.searchsorted(rt_seconds, rt_seconds[rows[0]] - REACH_SECONDS)
            stop = np.searchsorted(rt_seconds, rt_seconds[rows[-1]] + REACH_SECONDS, side="right")
            peaks = store.peaks(ms1.spectrum_index.to_numpy()[first:stop])
            own = ms2[inside].assign(survey=survey[inside] - first).reset_index(drop=True)
            yield Stretch(rt_seconds[first:stop].copy(), peaks, own, cast(float, volts), own_seconds)


def voltages(spectra: pd.DataFrame, scans: pd.DataFrame) -> pd.Series:
    """An MS2 scan that states no voltage has that of its parent. Infinity stands for no FAIMS."""
    return spectra.faims_volts.fillna(spectra.parent_index.map(scans.faims_volts)).fillna(np.inf)
