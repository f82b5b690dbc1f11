"""Targeted extraction from one run, a FAIMS voltage and a stretch of time at a time."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.applicability import usable_ms1
from xlinkflow.preprocess.batches import split_by_peaks
from xlinkflow.preprocess.precursors.averagine import isotope_patterns
from xlinkflow.quantify.measure.chromatograms import FOUND, SLOTS, TARGET, Surveys, Widths, integrate
from xlinkflow.spectra.store import SpectrumStore

TRACE_WIDTHS = 2.5
"""A trace shows this many peak widths on either side."""
# Weaker isotope peaks drown first, which would make faint ions look fainter still.
_SUMMED_SHARE = 0.3
_LEAST_SUMMED = 3
_REACH_WIDTHS = 3.0
_SMOOTHING_WIDTHS, _SMOOTHING_SCANS = 0.5, 2.0


def make_targets(wanted: pd.DataFrame) -> np.ndarray:
    """`wanted` has the first six fields of `TARGET`, and `twin_da`: how much heavier a labelled twin is, or 0."""
    targets = np.zeros(len(wanted), TARGET)
    for name in ("mz", "charge", "seconds", "sd_seconds", "max_seconds", "anywhere"):
        targets[name] = wanted[name].to_numpy()
    # In steps of 10 Da, since there are far fewer such masses than targets.
    masses, mass_of = np.unique(((targets["mz"] - PROTON) * targets["charge"]).round(-1), return_inverse=True)
    shares = targets["shares"] = np.pad(isotope_patterns(masses, SLOTS - 1), ((0, 0), (1, 0)))[mass_of]
    least = np.minimum(_SUMMED_SHARE * shares.max(axis=1), np.sort(shares, axis=1)[:, -_LEAST_SUMMED])
    summed = shares >= least[:, None]
    targets["first"] = summed.argmax(axis=1)
    targets["stop"] = targets["first"] + summed.sum(axis=1)

    twin_da = wanted["twin_da"].to_numpy()
    apart = np.rint(np.abs(twin_da) / ISOTOPE_SPACING).astype(np.int64)
    is_near = (apart > 1) & (apart < SLOTS - 1)
    light = is_near & (twin_da > 0)
    targets["stop"] = np.where(light, np.minimum(targets["stop"], apart + 1), targets["stop"])
    targets["first"] = np.minimum(targets["first"], targets["stop"] - 2)
    targets["overlap"] = np.where(is_near & (twin_da < 0) & (apart < targets["stop"] + 2), apart, 0)
    targets["light_mz"] = targets["mz"] + twin_da / targets["charge"]
    return targets


def extract(
    store: SpectrumStore, targets: np.ndarray, faims_volts: np.ndarray, tolerance_ppm: float, width_seconds: float
) -> np.ndarray:
    """One `FOUND` for each target. `width_seconds` is the run's usual peak width at half height."""
    found = np.zeros(len(targets), FOUND)
    scans = store.scans[usable_ms1(store.scans)].sort_values("rt_seconds", kind="stable")
    for volts, ms1 in scans.groupby(scans.faims_volts.fillna(np.inf)):
        rt_seconds = ms1.rt_seconds.to_numpy(np.float64)
        if rt_seconds[0] == rt_seconds[-1]:
            continue
        span_seconds = np.maximum(np.gradient(rt_seconds), 1e-3)
        smoothing = max(_SMOOTHING_WIDTHS * width_seconds, _SMOOTHING_SCANS * float(np.median(span_seconds)))
        widths = Widths(tolerance_ppm * 1e-6, smoothing, _REACH_WIDTHS * width_seconds, TRACE_WIDTHS * width_seconds)
        survey = np.searchsorted(rt_seconds, targets["seconds"]).clip(max=len(ms1) - 1)
        for rows in split_by_peaks(ms1.peak_count.to_numpy()):
            own = np.flatnonzero((faims_volts == volts) & (survey >= rows[0]) & (survey <= rows[-1]))
            if not len(own):
                continue
            own = own[np.argsort(targets["mz"][own], kind="stable")]
            seconds, reach = targets["seconds"][own], targets["max_seconds"][own] + widths.reach_seconds
            near = slice(*np.searchsorted(rt_seconds, [(seconds - reach).min(), (seconds + reach).max()]))
            peaks = store.peaks(ms1.spectrum_index.to_numpy()[near])
            surveys = Surveys(peaks, rt_seconds[near].copy(), span_seconds[near].copy(), _floor(peaks))
            found[own] = integrate(surveys, targets[own], widths)
            found["top_scan"][own] += near.start
    return found


def _floor(peaks: Peaks) -> np.ndarray:
    return np.minimum.reduceat(peaks.intensity, peaks.offsets[:-1]).astype(np.float64)
