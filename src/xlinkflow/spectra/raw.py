"""Thermo RAW files, through opentfraw: no Windows, .NET or vendor library is needed."""

import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import opentfraw

from xlinkflow.errors import InputError
from xlinkflow.spectra.activation import activation_named, apply_filter_string
from xlinkflow.spectra.scans import Batch, Remarks, Scan, charge_bit, in_batches
from xlinkflow.textfiles import is_gzipped, open_binary

_NATIVE_ID = "controllerType=0 controllerNumber=1 scan={}"


def _or_nan(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan


def _spectrum(raw: Any, number: int, remarks: Remarks) -> tuple[Scan, np.ndarray, np.ndarray]:
    record = raw.scan(number)
    scan = Scan(
        ms_level=record["ms_level"] if 0 <= record["ms_level"] < 100 else 0,
        scan=number,
        title=_NATIVE_ID.format(number),
        native_id=_NATIVE_ID.format(number),
        rt_seconds=60 * _or_nan(record["retention_time"]),
        precursor_mz=_or_nan(record["precursor_mz"]),
        charge_mask=charge_bit(record["charge"] or 0, remarks),
        activation=activation_named(record["activation"] or ""),
        ion_trap=record["analyzer"] == "ITMS",
        profile=False,
        faims_volts=_or_nan(record["faims_cv"]),
        total_ion_current=_or_nan(record["total_ion_current"]),
        injection_ms=_or_nan(record["ion_injection_time_ms"]),
        isolation_width_mz=_or_nan(record["isolation_width"]),
    )
    apply_filter_string(scan, record["filter_string"] or "")
    # opentfraw's own master_scan_number falls back on "Master Index", which counts scan events and not scans.
    if scan.ms_level > 1 and (parent := (raw.scan_parameters(number) or {}).get("Master Scan Number:")):
        scan.parent_id = _NATIVE_ID.format(parent)
    mz, intensity = record["mz"], record["intensity"]
    # An Orbitrap stores its own centroids beside the profile; an ion trap stores one or the other.
    if len(mz) == 0 and record["scan_mode"] == "profile":
        scan.profile = True
        mz, intensity = raw.profile(number)
    return scan, mz, intensity


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The reader seeks, so a gzipped file is unpacked first."""
    if not is_gzipped(path):
        yield path
        return
    with tempfile.NamedTemporaryFile(suffix=".raw") as plain, open_binary(path) as packed:
        shutil.copyfileobj(packed, plain)
        plain.flush()
        yield Path(plain.name)


def _spectra(path: Path, remarks: Remarks) -> Iterator[tuple[Scan, np.ndarray, np.ndarray]]:
    with _unpacked(path) as plain:
        try:
            raw = opentfraw.RawFile(str(plain))
            for number in range(raw.first_scan, raw.last_scan + 1):
                yield _spectrum(raw, number, remarks)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is cut off, damaged or a kind of RAW file that cannot be read ({error}). "
                "Copy it again, or convert it to mzML with msconvert or ThermoRawFileParser"
            ) from None


def read_raw(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(_spectra(path, remarks))
