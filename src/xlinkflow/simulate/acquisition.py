"""What the instrument picks in one run: eluting ions, and the scans that measure them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.errors import InputError
from xlinkflow.simulate.contrast import fragmented_ions, in_one_run
from xlinkflow.simulate.settings import Simulation

DA_PER_HEAVY_ATOM = 1850.0
"""A peptide of this mass holds one heavy isotope on average."""
MEDIAN_ION_HEIGHT = 2e6
PRECURSOR_SCATTER_PPM = 0.8
ISOLATION_WIDTH_MZ = 1.6
DISTINCT_DA = 0.1


@dataclass(frozen=True)
class Acquisition:
    """`ions`: molecule, charge, mz, apex_seconds, height. `scans`: a scan table, with ion, isotope_error and
    co_isolated (rows of `ions`; -1 for none) for its MS2 scans."""

    ions: pd.DataFrame
    scans: pd.DataFrame
    settings: Simulation
    offset_ppm: float

    def measured(self, mz: np.ndarray, rt_seconds: np.ndarray, scatter_ppm: np.ndarray | float) -> np.ndarray:
        drift_ppm = self.settings.drift_ppm * (rt_seconds / self.settings.run_seconds - 0.5)
        return mz * (1 + 1e-6 * (self.offset_ppm + drift_ppm + scatter_ppm))


def elution_sigma_seconds(settings: Simulation) -> float:
    """Wide enough for a feature finder to see each ion in about ten scans."""
    return max(4.0, 2 * settings.run_seconds / settings.ms1_scans)


def isotope_envelope(mass: np.ndarray, peaks: int) -> np.ndarray:
    """Poisson heights of the first isotope peaks, one row for each mass, relative to the highest."""
    ratios = np.ones((len(mass), peaks))
    ratios[:, 1:] = (mass / DA_PER_HEAVY_ATOM)[:, None] / np.arange(1, peaks)
    heights = ratios.cumprod(axis=1)
    return heights / heights.max(axis=1, keepdims=True)


def acquire(molecules: pd.DataFrame, treated: bool, settings: Simulation, rng: np.random.Generator) -> Acquisition:
    if contrast := settings.contrast:
        draws = round(settings.spectra_per_run / contrast.fragmented)
        ions, _ = _pick_ions(molecules, True, draws, settings, np.random.default_rng([settings.seed, 4]))
        ions = in_one_run(ions, molecules, treated, settings.run_seconds, contrast, rng)
        ion_of_scan = fragmented_ions(ions, settings.spectra_per_run, contrast, rng)
    else:
        ions, ion_of_scan = _pick_ions(molecules, treated, settings.spectra_per_run, settings, rng)
    ms2 = _ms2_scans(ions, ion_of_scan, settings, rng)
    ms1_seconds = np.linspace(0, settings.run_seconds, settings.ms1_scans if settings.format == "mzML" else 0)
    ms1 = pd.DataFrame({"ms_level": 1, "rt_seconds": ms1_seconds.round(3), "precursor_mz": np.nan})
    ms1 = ms1.assign(charge_mask=0, activation=0, ion=-1, isotope_error=0, co_isolated=-1)
    scans = pd.concat([ms1, ms2]).sort_values("rt_seconds", kind="stable", ignore_index=True)
    index, is_ms1 = np.arange(len(scans)), (scans["ms_level"] == 1).to_numpy()
    scans = scans.assign(
        spectrum_index=index,
        scan=index + 1,
        parent_index=np.where(is_ms1, -1, np.maximum.accumulate(np.where(is_ms1, index, -1))),
        injection_ms=rng.uniform(10, 100, len(scans)).round(1),
    )
    run = Acquisition(ions, scans, settings, settings.offset_ppm * rng.uniform(0.7, 1.3))
    scatter_ppm = rng.normal(0, PRECURSOR_SCATTER_PPM, len(scans))
    exact_mz = scans["precursor_mz"].to_numpy()
    scans["precursor_mz"] = run.measured(exact_mz, scans["rt_seconds"].to_numpy(), scatter_ppm).round(6)
    return run


def _pick_ions(
    molecules: pd.DataFrame, treated: bool, draws: int, settings: Simulation, rng: np.random.Generator
) -> tuple[pd.DataFrame, np.ndarray]:
    """Each kind gets its share of the scans, and within a kind the abundant molecules get more."""
    present = molecules["abundance"] * (treated | ~molecules["treated_only"])
    share = molecules["kind"].map(settings.mixture.model_dump())
    weight = (share * present / present.groupby(molecules["kind"]).transform("sum")).fillna(0).to_numpy()
    if not weight.any():
        raise InputError("the simulated control runs would be empty. Add other kinds to the mixture")
    picked = rng.choice(len(molecules), draws, p=weight / weight.sum())
    mass, is_pair = molecules["mass"].to_numpy(), molecules["peptide_b"].to_numpy() >= 0
    charge = np.clip(np.round(mass[picked] / 850 + rng.normal(0.2, 0.4, len(picked))), 2 + is_pair[picked], 7)
    distinct, ion_of_scan = np.unique(np.column_stack([picked, charge.astype(int)]), axis=0, return_inverse=True)
    molecule, charge = distinct.T
    shift_seconds = rng.normal(0, elution_sigma_seconds(settings) / 2, len(molecules))
    apex_seconds = molecules["elution"].to_numpy() * settings.run_seconds + shift_seconds
    height = MEDIAN_ION_HEIGHT * molecules["abundance"].to_numpy()[molecule] * rng.lognormal(-0.5, 0.4, len(molecule))
    ions = {"molecule": molecule, "charge": charge, "mz": mass[molecule] / charge + PROTON}
    return pd.DataFrame(ions | {"apex_seconds": apex_seconds[molecule], "height": height}), ion_of_scan


def _ms2_scans(ions: pd.DataFrame, ion: np.ndarray, settings: Simulation, rng: np.random.Generator) -> pd.DataFrame:
    count = len(ion)
    mz, charge, apex_seconds, height = (ions[c].to_numpy()[ion] for c in ("mz", "charge", "apex_seconds", "height"))
    from_apex = rng.uniform(-1.2, 1.2, count)
    rt_seconds = np.clip(apex_seconds + from_apex * elution_sigma_seconds(settings), 0, settings.run_seconds)

    # A wrong pick falls on one of the next three peaks, in proportion to their heights.
    heavier = isotope_envelope(mz * charge, 4)[:, 1:].cumsum(axis=1)
    wrong_peak = 1 + (rng.random(count)[:, None] * heavier[:, -1:] > heavier).sum(axis=1)
    isotope_error = wrong_peak * (rng.random(count) < settings.wrong_isotopes)

    by_mz = np.argsort(ions["mz"].to_numpy())
    neighbour = by_mz[np.clip(np.argsort(by_mz)[ion] + rng.choice([-2, -1, 1, 2], count), 0, len(ions) - 1)]
    # An ion that fits the precursor too would be a second right answer, and the truth has room for one.
    apart = (ions["mz"].to_numpy()[neighbour] - mz) * charge / ISOTOPE_SPACING
    fits = (ions["charge"].to_numpy()[neighbour] == charge) & (np.abs(apart - apart.round()) < DISTINCT_DA)
    is_chimeric = (rng.random(count) < settings.chimeric) & ~fits
    return pd.DataFrame(
        {
            "ms_level": 2,
            "rt_seconds": rt_seconds.round(3),
            "precursor_mz": mz + isotope_error * ISOTOPE_SPACING / charge,
            "precursor_intensity": (height * np.exp(-(from_apex**2) / 2)).round(),
            "charge_mask": 1 << charge,
            "activation": int(Activation[settings.activation]),
            "isolation_width_mz": ISOLATION_WIDTH_MZ,
            "ion": ion,
            "isotope_error": isotope_error,
            "co_isolated": np.where(is_chimeric, neighbour, -1),
        }
    )
