"""OpenMS feature finding, then correction of each precursor to its feature, after Lenz et al. 2018."""

import numpy as np
import pandas as pd
import pyopenms

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.preprocess.masks import highest_bit, lowest_bit, only_bit
from xlinkflow.preprocess.stretches import Stretch
from xlinkflow.study.sections.preprocess import Precursors

_RT_TOLERANCE_SECONDS = 15.0
_MAX_ISOTOPE = 4
# Room for a whole envelope around the lowest and the highest precursor.
_MZ_MARGIN = 10.0


def match_features(stretch: Stretch, settings: Precursors, enrichment_18o: float) -> pd.DataFrame:
    features = _find_features(stretch, settings)
    spectra = stretch.spectra
    stated_charge = only_bit(spectra.charge_mask.to_numpy())
    mono_mz, charge = np.full(len(spectra), np.nan), np.zeros(len(spectra), np.int64)
    for believe_charge in (True, False):
        rows = np.flatnonzero((stated_charge > 0) == believe_charge)
        run = _precursors_only(spectra.iloc[rows], stated_charge[rows])
        corrected = pyopenms.PrecursorCorrection.correctToNearestFeature(
            features,
            run,
            rt_tolerance_s=_RT_TOLERANCE_SECONDS,
            mz_tolerance=settings.ms1_tolerance_ppm,
            ppm=True,
            believe_charge=believe_charge,
            max_trace=_MAX_ISOTOPE,
        )
        for position in corrected:
            precursor = run[position].getPrecursors()[0]
            mono_mz[rows[position]], charge[rows[position]] = precursor.getMZ(), precursor.getCharge()
    rows = np.flatnonzero((charge > 0) & ((spectra.charge_mask.to_numpy(np.int64) >> charge) & 1 > 0))
    spacing = ISOTOPE_SPACING / charge[rows]
    isotope = np.rint((spectra.precursor_mz.to_numpy()[rows] - mono_mz[rows]) / spacing).astype(np.int64)
    found = {
        "precursor_mz": mono_mz[rows] + isotope * spacing,
        "charge": charge[rows],
        "heaviest_isotope": isotope,
        "lightest_isotope": isotope,
    }
    return pd.DataFrame(found, index=rows)


def _find_features(stretch: Stretch, settings: Precursors) -> pyopenms.FeatureMap:
    # One thread, so that the order of features cannot depend on the machine.
    pyopenms.OpenMSBuildInfo.setOpenMPNumThreads(1)
    spectra, peaks = stretch.spectra, stretch.peaks
    run = pyopenms.MSExperiment()
    for rt_seconds, start, stop in zip(stretch.rt_seconds, peaks.offsets[:-1], peaks.offsets[1:], strict=True):
        scan = pyopenms.MSSpectrum()
        scan.setMSLevel(1)
        scan.setRT(float(rt_seconds))
        scan.set_peaks((peaks.mz[start:stop], peaks.intensity[start:stop]))
        run.addSpectrum(scan)
    finder = pyopenms.Biosaur2Algorithm()
    parameters = finder.getDefaults()
    for name, value in {
        "mini": 0.0,
        "minmz": max(float(spectra.precursor_mz.min()) - _MZ_MARGIN, 0.0),
        "maxmz": float(spectra.precursor_mz.max()) + _MZ_MARGIN,
        "htol": float(settings.ms1_tolerance_ppm),
        "itol": float(settings.ms1_tolerance_ppm),
        "cmin": int(lowest_bit(spectra.charge_mask.to_numpy()).min()),
        "cmax": int(highest_bit(spectra.charge_mask.to_numpy()).max()),
    }.items():
        parameters.setValue(name, value)
    finder.setParameters(parameters)
    finder.setMSData(run)
    features = pyopenms.FeatureMap()
    finder.run(features)
    return features


def _precursors_only(spectra: pd.DataFrame, charges: np.ndarray) -> pyopenms.MSExperiment:
    run = pyopenms.MSExperiment()
    for rt_seconds, mz, charge in zip(spectra.rt_seconds, spectra.precursor_mz, charges, strict=True):
        precursor, scan = pyopenms.Precursor(), pyopenms.MSSpectrum()
        precursor.setMZ(mz)
        precursor.setCharge(int(charge))
        scan.setMSLevel(2)
        scan.setRT(rt_seconds)
        scan.setPrecursors([precursor])
        run.addSpectrum(scan)
    return run
