"""OpenMS' correction of each precursor to its feature, after Lenz et al. 2018."""

import numpy as np
import pandas as pd
import pyopenms

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.preprocess.masks import only_bit
from xlinkflow.preprocess.openms_data import as_feature_map
from xlinkflow.preprocess.stretches import Stretch
from xlinkflow.study.sections.preprocess import Precursors

_RT_TOLERANCE_SECONDS = 15.0
_MAX_ISOTOPE = 4


def match_features(stretch: Stretch, table: pd.DataFrame, settings: Precursors, enrichment_18o: float) -> pd.DataFrame:
    spectra = stretch.spectra
    near = (table.last_seconds >= spectra.rt_seconds.min() - _RT_TOLERANCE_SECONDS) & (
        table.first_seconds <= spectra.rt_seconds.max() + _RT_TOLERANCE_SECONDS
    )
    features = as_feature_map(table[near & (table.faims_volts == stretch.faims_volts)])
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
