"""What is known about a spectrum apart from its peaks, as every reader reports it."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks

MAX_CHARGE = 31
MAX_PEAKS = 5_000_000
MAX_SPECTRA = 20_000_000
_BATCH_PEAKS = 500_000
_BATCH_SPECTRA = 2_000


@dataclass(slots=True)
class Scan:
    """The columns of the scan table, and two hints from which `parent_index` is worked out."""

    ms_level: int = 2
    scan: int = -1
    title: str = ""
    native_id: str = ""
    rt_seconds: float = math.nan
    precursor_mz: float = math.nan
    precursor_intensity: float = math.nan
    charge_mask: int = 0
    activation: int = Activation.UNKNOWN
    ion_trap: bool = False
    profile: bool | None = None
    faims_volts: float = math.nan
    ion_mobility: float = math.nan  # 1/K0 of the precursor, in Vs/cm2
    total_ion_current: float = math.nan
    injection_ms: float = math.nan
    isolation_width_mz: float = math.nan
    parent_id: str = ""
    parent_precursor_mz: float = math.nan


Batch = tuple[list[Scan], Peaks]
Spectrum = tuple[Scan, np.ndarray, np.ndarray]
"""With its m/z and intensities."""


@dataclass
class Remarks:
    """What a reader had to leave out or assume. A key of `counts` completes the sentence "N ..."."""

    warnings: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def finite_number(text: str) -> float:
    """A number with a decimal point or comma; NaN if no measurement is that large. Other text raises ValueError."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"'{text[:40]}' is not a number") from None
    return value if abs(value) < 1e30 else math.nan


def scan_number(text: str) -> int:
    """The number, or -1 if the text is none that a scan could have."""
    return int(text) if text.isdecimal() and len(text) < 19 else -1


def charge_bit(charge: float, remarks: Remarks) -> int:
    """This charge's part of a `charge_mask`. Files write 0 for unknown."""
    if charge < 0:
        raise ValueError("the precursor charge is negative, and only positive-mode spectra can be searched")
    if charge > MAX_CHARGE:
        remarks.counts[f"precursor charges above {MAX_CHARGE} were taken as unknown"] += 1
        return 0
    return 1 << int(charge) if charge >= 1 else 0


def charges_in(mask: int) -> list[int]:
    return [charge for charge in range(1, int(mask).bit_length()) if mask >> charge & 1]


def too_many_peaks(path: Path) -> InputError:
    return InputError(f"{path} has a spectrum of over {MAX_PEAKS:,} peaks, which is the limit. Centroid the file first")


def in_batches(spectra: Iterable[Spectrum]) -> Iterator[Batch]:
    """Gather single spectra into batches of bounded size."""
    scans: list[Scan] = []
    mzs: list[np.ndarray] = []
    intensities: list[np.ndarray] = []
    offsets = [0]

    def batch() -> Batch:
        with np.errstate(over="ignore", invalid="ignore"):
            mz, intensity = np.concatenate(mzs, dtype=np.float64), np.concatenate(intensities, dtype=np.float32)
        return scans, Peaks(np.array(offsets, np.int64), mz, intensity)

    for scan, mz, intensity in spectra:
        scans.append(scan)
        mzs.append(mz)
        intensities.append(intensity)
        offsets.append(offsets[-1] + len(mz))
        if offsets[-1] >= _BATCH_PEAKS or len(scans) >= _BATCH_SPECTRA:
            yield batch()
            scans, mzs, intensities, offsets = [], [], [], [0]
    if scans:
        yield batch()
