"""Bruker timsTOF .d folders, through timsrust, which sums the PASEF scans of each precursor into one spectrum."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import timsrust_pyo3

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.spectra.formats import CONVERT_BRUKER, TDF_FILES
from xlinkflow.spectra.scans import Batch, Remarks, Scan, Spectrum, charge_bit, in_batches

_DDA_PASEF, _DIA_PASEF = 8, 9  # values of Frames.MsMsType


def _check_acquisition(folder: Path) -> None:
    address = f"{(folder / TDF_FILES[0]).absolute().as_uri()}?immutable=1"  # which writes nothing, not even a lock
    with closing(sqlite3.connect(address, uri=True)) as database:
        kinds = {kind for (kind,) in database.execute("SELECT DISTINCT MsMsType FROM Frames")}
    if _DDA_PASEF not in kinds:
        found = "data-independent (DIA)" if _DIA_PASEF in kinds else "not DDA-PASEF"
        raise InputError(f"{folder} is {found} data. A crosslink search needs data-dependent (DDA) runs")


def _spectra(folder: Path, remarks: Remarks) -> Iterator[Spectrum]:
    _check_acquisition(folder)
    reader = timsrust_pyo3.SpectrumReader(str(folder))
    for index in range(len(reader)):
        spectrum = reader.get(index)
        precursor = spectrum.precursor
        scan = Scan(
            scan=precursor.index,
            title=f"precursor={precursor.index} frame={precursor.frame_index}",
            native_id=f"index={index}",
            rt_seconds=precursor.rt,
            precursor_mz=precursor.mz or spectrum.isolation_mz,  # 0 where no isotope envelope was found
            precursor_intensity=precursor.intensity or math.nan,
            charge_mask=charge_bit(precursor.charge or 0, remarks),
            activation=Activation.HCD,
            profile=False,
            ion_mobility=precursor.im,
            isolation_width_mz=spectrum.isolation_width,
        )
        yield scan, np.array(spectrum.mz_values), np.array(spectrum.intensities)


def read_tdf(folder: Path, remarks: Remarks) -> Iterator[Batch]:
    remarks.warnings.append(
        f"{folder.name}: fragment m/z are read without Bruker's calibration, and can be tens of ppm off. "
        "If few spectra match, widen search.fragment_tolerance, or convert the run with msconvert"
    )
    try:
        yield from in_batches(_spectra(folder, remarks))
    except BaseException as error:
        # A panic in Rust arrives as a BaseException whose class cannot be imported.
        is_damage = isinstance(error, OSError | ValueError | RuntimeError | sqlite3.Error)
        if isinstance(error, InputError) or not (is_damage or type(error).__name__ == "PanicException"):
            raise
        raise InputError(f"{folder} is cut off or damaged ({error}). Copy it again, or {CONVERT_BRUKER}") from None
