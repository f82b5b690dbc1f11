"""Small made-up runs. Isotope patterns come from pyopenms, not from the code under test."""

import numpy as np
import pandas as pd
import pyopenms

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.spectra.store import StoreWriter
from xlinkflow.study.sections.search import Search

PROTON, SPACING = 1.00727646688, 1.0033548378
SCAN_DEFAULTS = {
    "ms_level": 2,
    "rt_seconds": np.nan,
    "precursor_mz": 600.0,
    "charge_mask": 1 << 3,
    "parent_index": -1,
    "faims_volts": np.nan,
    "ion_trap": False,
    "profile": False,
    "activation": 1,
}


def as_peaks(spectra):
    """From a list of (m/z values, intensities)."""
    orders = [np.argsort(mz) for mz, _ in spectra]
    mz, intensity = (
        np.concatenate(
            [np.asarray(spectrum[side], float)[order] for spectrum, order in zip(spectra, orders, strict=True)]
        )
        for side in (0, 1)
    )
    return Peaks(np.cumsum([0, *map(len, orders)]), mz, intensity.astype(np.float32))


def write_store(folder, scans):
    """Each scan is a dict of scan-table columns, and of `peaks`."""
    table = pd.DataFrame([SCAN_DEFAULTS | scan for scan in scans])
    last_ms1 = table.index.to_series().where(table.ms_level == 1).ffill().fillna(-1).astype(int)
    table["parent_index"] = table.parent_index.where(table.ms_level != 2, last_ms1)
    with StoreWriter(folder) as writer:
        writer.add(table, as_peaks([scan.get("peaks", ([200.0, 300.0], [1, 1])) for scan in scans]))
    return RunFiles(folder)


def pattern(mass, peaks=10):
    distribution = pyopenms.CoarseIsotopePatternGenerator(peaks).estimateFromPeptideWeight(mass)
    return np.array([peak.getIntensity() for peak in distribution.getContainer()])


def ion_mz(mass, charge, isotope=0):
    return (mass + isotope * SPACING) / charge + PROTON


def envelope(mass, charge, height=1e6, shares=None):
    shares = pattern(mass) if shares is None else np.asarray(shares, float)
    isotopes = np.flatnonzero(shares > 0.01 * shares.max())
    return ion_mz(mass, charge, isotopes), height * shares[isotopes]


def lc_run(ions, ms2, scans=21, **survey):
    """MS1 scans 2 s apart in which the ions (m/z, intensities) rise and fall; the MS2 scans come before the apex."""
    mz, intensity = (np.concatenate(column) for column in zip(*ions, strict=True))
    run = []
    for number in range(scans):
        level = np.exp(-(((number - scans // 2) / 4) ** 2) / 2)
        run.append({"ms_level": 1, "rt_seconds": 2.0 * number, "peaks": (mz, intensity * level), **survey})
        if number == max(scans // 2 - 2, 0):
            run += [{"rt_seconds": 2.0 * number + 0.5, **survey, **scan} for scan in ms2]
    return run


def only_batch(files, **search):
    (queries,) = load_queries(files, Search(**search))
    return queries


def bits(mask):
    return {bit for bit in range(32) if int(mask) >> bit & 1}


def isotope_errors(queries):
    """For each spectrum, the isotope errors that the search will try."""
    spectra = queries.spectra
    return [
        {bit + shift for bit in bits(mask)}
        for mask, shift in zip(spectra.isotope_mask, spectra.isotope_shift, strict=True)
    ]
