"""Centroided peaks of MS1 and MS2 scans, a batch at a time, so that memory does not grow with the run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.peaks import Peaks, gather_ranges
from xlinkflow.simulate.acquisition import MEDIAN_ION_HEIGHT, Acquisition, elution_sigma_seconds, isotope_envelope
from xlinkflow.simulate.fragments import fragment
from xlinkflow.simulate.proteome import Proteome

SCANS_PER_BATCH = 2000
MS1_RANGE_MZ, MS2_RANGE_MZ = (350.0, 1800.0), (120.0, 2000.0)
MS1_DETECTION_LIMIT, MS2_DETECTION_LIMIT = 2e4, 2e3
MS1_ISOTOPES, MS2_ISOTOPES = 8, 5
ELUTION_SIGMAS = 3.0
RESOLVED_PPM = 12.0
TRAP_RESOLVED_MZ, TRAP_SCATTER_MZ, TRAP_CUT_OFF = 0.55, 0.08, 0.28
"""An ion trap merges the isotopes of multiply charged ions, and loses ions below a share of the precursor's m/z."""
PEPTIDE_MASS_PER_NUCLEON = 1.00050
_PEAKS_PER_BACKGROUND_ION = 3.0


class Signals(NamedTuple):
    """Exact peaks in no order. `row` is the scan's row in the batch."""

    row: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray
    scatter_ppm: np.ndarray


def record(
    run: Acquisition, molecules: pd.DataFrame, proteome: Proteome, linkers: list[Linker], rng: np.random.Generator
) -> Iterator[tuple[pd.DataFrame, Peaks]]:
    eluting = pd.concat([run.ions, _background_ions(run, rng)], ignore_index=True)
    for first in range(0, len(run.scans), SCANS_PER_BATCH):
        scans = run.scans.iloc[first : first + SCANS_PER_BATCH].reset_index(drop=True)
        ms1, ms2 = (scans[scans["ms_level"] == level] for level in (1, 2))
        parts = _survey(ms1, eluting, run, rng)
        if len(ms2):
            parts += [_fragment_peaks(ms2, run, molecules, proteome, linkers, rng), _ms2_noise(ms2, run, rng)]
        peaks = _detect(Signals(*map(np.concatenate, zip(*parts, strict=True))), scans, run, rng)
        row = np.repeat(np.arange(len(scans)), np.diff(peaks.offsets))
        yield scans.assign(total_ion_current=np.bincount(row, peaks.intensity, len(scans)).round()), peaks


def _background_ions(run: Acquisition, rng: np.random.Generator) -> pd.DataFrame:
    """Ions that are never fragmented. With them, about two thirds of an MS1 scan's peaks belong to envelopes."""
    settings = run.settings
    eluting_share = 2 * ELUTION_SIGMAS * elution_sigma_seconds(settings) / settings.run_seconds
    wanted = settings.ms1_peaks * 2 / 3 / _PEAKS_PER_BACKGROUND_ION / eluting_share
    count = max(int(wanted) - 2 * len(run.ions), 0) if settings.format == "mzML" else 0
    return pd.DataFrame(
        {
            "charge": rng.integers(2, 5, count),
            "mz": rng.uniform(400, 1400, count),
            "apex_seconds": rng.uniform(0, settings.run_seconds, count),
            "height": MEDIAN_ION_HEIGHT * rng.lognormal(-2, 0.8, count),
        }
    )


def _with_isotopes(
    row: np.ndarray, mz: np.ndarray, charge: np.ndarray, height: np.ndarray, ms_level: int, rng: np.random.Generator
) -> Signals:
    """The peaks above the detection limit, so a heavy, faint ion may lack its monoisotopic one."""
    peaks, limit, height_sd, scatter_ppm = (
        (MS1_ISOTOPES, MS1_DETECTION_LIMIT, 0.05, 0.7)
        if ms_level == 1
        else (MS2_ISOTOPES, MS2_DETECTION_LIMIT, 0.15, 2.0)
    )
    heights = height[:, None] * isotope_envelope(mz * charge, peaks) * rng.lognormal(0, height_sd, (len(mz), peaks))
    ion, isotope = np.nonzero(heights > limit)
    intensity = heights[ion, isotope]
    peak_mz = mz[ion] + isotope * ISOTOPE_SPACING / charge[ion]
    return Signals(row[ion], peak_mz, intensity, scatter_ppm * (0.7 + np.sqrt(limit / intensity)))


def _survey(ms1: pd.DataFrame, ions: pd.DataFrame, run: Acquisition, rng: np.random.Generator) -> list[Signals]:
    rows, rt_seconds = ms1.index.to_numpy(), ms1["rt_seconds"].to_numpy()
    apex_seconds, sigma = ions["apex_seconds"].to_numpy(), elution_sigma_seconds(run.settings)
    reach = [np.searchsorted(rt_seconds, apex_seconds + side * ELUTION_SIGMAS * sigma) for side in (-1, 1)]
    offsets, scan = gather_ranges(*reach)
    ion = np.repeat(np.arange(len(ions)), np.diff(offsets))
    mz, charge, height = (ions[name].to_numpy()[ion] for name in ("mz", "charge", "height"))
    height = height * np.exp(-(((rt_seconds[scan] - apex_seconds[ion]) / sigma) ** 2) / 2)
    envelopes = _with_isotopes(scan, mz, charge, height, 1, rng)

    row = np.repeat(rows, np.maximum(run.settings.ms1_peaks - np.bincount(envelopes.row, minlength=len(rows)), 0))
    intensity = MS1_DETECTION_LIMIT * (1 + rng.exponential(0.7, len(row)))
    noise = Signals(row, rng.uniform(*MS1_RANGE_MZ, len(row)), intensity, np.zeros(len(row)))
    return [envelopes._replace(row=rows[envelopes.row]), noise]


def _fragment_peaks(
    ms2: pd.DataFrame,
    run: Acquisition,
    molecules: pd.DataFrame,
    proteome: Proteome,
    linkers: list[Linker],
    rng: np.random.Generator,
) -> Signals:
    quality = np.sqrt(ms2["precursor_intensity"].to_numpy() / MEDIAN_ION_HEIGHT) * rng.lognormal(0, 0.6, len(ms2))
    scale = MS2_DETECTION_LIMIT * run.settings.signal_to_noise * quality
    chimeric = np.flatnonzero(ms2["co_isolated"] >= 0)
    row = np.append(ms2.index, ms2.index[chimeric])
    scale = np.append(scale, scale[chimeric] * rng.uniform(0.2, 1.2, len(chimeric)))
    ions = run.ions.iloc[np.append(ms2["ion"], ms2["co_isolated"].iloc[chimeric])]
    isolated = molecules.iloc[ions["molecule"].to_numpy()]

    pieces = fragment(isolated, proteome, linkers, Activation[run.settings.activation], rng)
    precursor_charge = ions["charge"].to_numpy()[pieces.source]
    # A fragment takes about its share of the protons, and leaves at least one to the other piece.
    protons = precursor_charge * pieces.mass / isolated["mass"].to_numpy()[pieces.source]
    charge = np.clip(np.round(protons + rng.normal(-0.3, 0.4, len(protons))), 1, precursor_charge - 1)
    height = pieces.intensity * scale[pieces.source] * rng.lognormal(0, 0.4, len(charge))
    peaks = _with_isotopes(row[pieces.source], pieces.mass / charge + PROTON, charge, height, 2, rng)
    in_range = (peaks.mz > MS2_RANGE_MZ[0]) & (peaks.mz < MS2_RANGE_MZ[1])
    return Signals(*(values[in_range] for values in peaks))


def _ms2_noise(ms2: pd.DataFrame, run: Acquisition, rng: np.random.Generator) -> Signals:
    """Mostly chemical noise, which lies where peptide fragments do and so matches them by chance more often."""
    row = np.repeat(ms2.index.to_numpy(), rng.poisson(run.settings.noise_peaks * rng.lognormal(0, 0.4, len(ms2))))
    mz = rng.triangular(MS2_RANGE_MZ[0] + 1, 300, 1600, len(row))
    peptide_like = mz.round() * PEPTIDE_MASS_PER_NUCLEON + rng.normal(0.02, 0.04, len(row))
    intensity = MS2_DETECTION_LIMIT * (1 + rng.lognormal(-0.7, 1.1, len(row)))
    return Signals(row, np.where(rng.random(len(row)) < 0.7, peptide_like, mz), intensity, np.zeros(len(row)))


def _detect(signals: Signals, scans: pd.DataFrame, run: Acquisition, rng: np.random.Generator) -> Peaks:
    """Adds the mass errors, sorts, and merges the peaks that the instrument cannot resolve."""
    in_trap = (scans["ms_level"] == 2).to_numpy() & run.settings.ion_trap
    kept = signals.mz > np.where(in_trap, TRAP_CUT_OFF * scans["precursor_mz"], 0.0)[signals.row]
    signals = Signals(*(values[kept] for values in signals))
    if not len(signals.mz):
        return Peaks.empty(len(scans))
    mz = run.measured(signals.mz, scans["rt_seconds"].to_numpy()[signals.row], rng.normal(0, signals.scatter_ppm))
    order = np.argsort(signals.row * (mz.max() + 1) + mz)
    row, mz, intensity = signals.row[order], mz[order], signals.intensity[order]
    resolved = np.where(in_trap[row], TRAP_RESOLVED_MZ, 1e-6 * RESOLVED_PPM * mz)
    first = np.flatnonzero(np.append(True, (np.diff(row) > 0) | (np.diff(mz) > resolved[1:])))
    total = np.add.reduceat(intensity, first)
    centroid = np.add.reduceat(mz * intensity, first) / total
    if run.settings.ion_trap:  # bounded, so that peaks keep their order
        centroid += in_trap[row[first]] * TRAP_SCATTER_MZ * rng.normal(size=len(first)).clip(-3.4, 3.4)
    offsets = np.searchsorted(row[first], np.arange(len(scans) + 1))
    return Peaks(offsets, centroid.round(5), total.round().astype(np.float32))
