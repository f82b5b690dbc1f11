"""The first pass through a run: the elution peak from which each accepted match was taken."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.peaks import gather_ranges
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.stretches import voltages
from xlinkflow.quantify.measure.curves import Curve, fit_curve
from xlinkflow.quantify.measure.extraction import extract, make_targets
from xlinkflow.spectra.store import SpectrumStore

_FIRST_WIDTH_SECONDS = 15.0
_PROBES = 300
_LEAST_PPM_SD = 0.5
_SPARSE_SHARE = 0.1


class RunModel(NamedTuple):
    """What the peaks of identified ions are like in one run."""

    width_seconds: float
    ppm: Curve  # the mass error, by time
    ppm_sd: float
    min_scans: int  # that a transfer needs: two, unless scans are so sparse that many identified ions have one
    in_features: int


def locate(matches: pd.DataFrame, files: RunFiles, tolerance_ppm: float) -> tuple[pd.DataFrame, np.ndarray, RunModel]:
    """One run's matches with their `faims_volts` and their peak's `seconds` and `area`, and the peaks' envelopes.

    The area is 0 where no peak is found.
    """
    store = SpectrumStore(files.store)
    matches = matches[matches["rt_seconds"].notna()].reset_index(drop=True)
    matches["faims_volts"] = voltages(store.scans.iloc[matches["spectrum_index"]], store.scans).to_numpy()
    # The calibration is not used: it may be off, or have been given by hand.
    stated_mz = matches["file_precursor_mz"] - matches["isotope_error"] * ISOTOPE_SPACING / matches["charge"]
    rt_seconds, mz = matches["rt_seconds"].to_numpy(), matches["calculated_mz"].to_numpy()
    stated_ppm, _ = fit_curve(rt_seconds, 1e6 * (stated_mz.to_numpy() / mz - 1))
    wanted = matches.assign(mz=mz * (1 + 1e-6 * stated_ppm(rt_seconds)), anywhere=True)
    apex_seconds = _feature_apexes(wanted, files.table("features").to_pandas(), tolerance_ppm)
    wanted["seconds"] = apex_seconds.fillna(wanted["rt_seconds"])

    def peaks_of(rows: pd.DataFrame, width_seconds: float) -> np.ndarray:
        targets = make_targets(rows.assign(sd_seconds=width_seconds / 4, max_seconds=width_seconds))
        return extract(store, targets, rows["faims_volts"].to_numpy(), tolerance_ppm, width_seconds)

    width_seconds = _FIRST_WIDTH_SECONDS
    for _ in range(2):  # the smoothing follows the width, and changes it a little
        probed = peaks_of(wanted.iloc[:: len(wanted) // _PROBES + 1], width_seconds)
        if (probed["area"] > 0).any():
            width_seconds = float(np.median(probed["width_seconds"][probed["area"] > 0]))
    found = peaks_of(wanted, width_seconds)
    has_peak = found["area"] > 0
    ppm, ppm_sd = fit_curve(found["seconds"][has_peak], (found["ppm"] + stated_ppm(rt_seconds))[has_peak])
    is_sparse = (found["scans"][has_peak] == 1).sum() > _SPARSE_SHARE * has_peak.sum()
    model = RunModel(
        width_seconds, ppm, max(ppm_sd, _LEAST_PPM_SD), 1 if is_sparse else 2, int(apex_seconds.notna().sum())
    )
    return matches.assign(seconds=found["seconds"], area=found["area"]), found["envelope"].astype(np.float32), model


def _feature_apexes(wanted: pd.DataFrame, features: pd.DataFrame, tolerance_ppm: float) -> pd.Series:
    """The apex of the most intense feature that has the match's m/z and charge and spans its time; else NaN."""
    features = features.sort_values("mz")
    edges = (np.searchsorted(features["mz"], wanted["mz"] * (1 + side * tolerance_ppm * 1e-6)) for side in (-1, 1))
    offsets, rows = gather_ranges(*edges)
    owners = np.repeat(np.arange(len(wanted)), np.diff(offsets))
    near, own = features.iloc[rows].set_axis(owners), wanted[["charge", "faims_volts", "rt_seconds"]].iloc[owners]
    fits = (near["charge"] == own["charge"]) & (near["faims_volts"] == own["faims_volts"])
    near = near[fits & own["rt_seconds"].between(near["first_seconds"], near["last_seconds"])]
    return near.sort_values("intensity", kind="stable")["rt_seconds"].groupby(level=0).last().reindex(wanted.index)
