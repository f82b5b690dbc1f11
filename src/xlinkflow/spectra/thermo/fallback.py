"""RAW files through opentfraw, which needs no .NET but misreads some instruments' files without a word.

What it gets wrong is the description of a scan. The file holds much of that a second time, in the scan's trailer,
so each scan is checked against it.
"""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import opentfraw

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.spectra.activation import activation_named, apply_filter_string, isolated_mz
from xlinkflow.spectra.scans import Remarks, Scan, Spectrum, charge_bit

_NATIVE_ID = "controllerType=0 controllerNumber=1 scan={}"
_PLAUSIBLE_FILTER = re.compile(r"(?:FT|IT|AST)MS [+-] [cp] (?:NSI|ESI|APCI|MALDI)\b")
_REFERENCE_PEAK = 1 << 20  # on just those centroids that Thermo's library leaves out, in every file that was compared
_MAX_ISOTOPE_CORRECTION_MZ = 10.0
_TRIBRID = re.compile("fusion|lumos|eclipse|ascend|id-x|iq-x|apex", re.IGNORECASE)


def _or_nan(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan


def _is_positive(value: object) -> bool:
    return isinstance(value, int | float) and value > 0


def _has_hcd_energy(trailer: Mapping[str, Any]) -> bool | None:
    """None if this instrument does not say. Unused, the entry is blank, 0 or -1."""
    if "HCD Energy:" not in trailer:
        return None
    return not re.fullmatch(r"(?:(?:0|-1)(?:[.,]0*)?)?", str(trailer["HCD Energy:"] or "").strip())


def contradiction(scan: Scan, filter_string: str, trailer: Mapping[str, Any], model: str) -> str | None:
    """Why this reading of a scan cannot be trusted."""
    has_hcd_energy, monoisotopic = _has_hcd_energy(trailer), trailer.get("Monoisotopic M/Z:")
    if not _PLAUSIBLE_FILTER.match(filter_string) or scan.ms_level < 1:
        return f"reads as '{filter_string}', which no such instrument records"
    if scan.ms_level == 1:
        is_dependent = _is_positive(trailer.get("Master Scan Number:")) and _is_positive(monoisotopic)
        return "reads as MS1, yet has a precursor or a collision energy" if is_dependent or has_hcd_energy else None
    if not scan.precursor_mz > 0 or scan.activation == Activation.UNKNOWN:
        return "has no precursor or no fragmentation method"
    if scan.ms_level == 2 and abs(isolated_mz(filter_string) - scan.precursor_mz) > _MAX_ISOTOPE_CORRECTION_MZ:
        return "has two different precursors"
    if (scan.activation, has_hcd_energy) in ((Activation.HCD, False), (Activation.CID, True)):
        return f"reads as {Activation(scan.activation).name}, which its HCD energy contradicts"
    if scan.activation == Activation.ETD and _TRIBRID.search(model) and " d " in filter_string:
        return "reads as ETD, and opentfraw can miss this instrument's supplemental activation"
    return None


def _spectrum(raw: Any, number: int, remarks: Remarks) -> Spectrum:
    record, trailer = raw.scan(number), raw.scan_parameters(number) or {}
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
    if problem := contradiction(scan, record["filter_string"] or "", trailer, raw.instrument_model or ""):
        raise ValueError(f"scan {number} {problem}")
    if scan.activation == Activation.ETD:
        remarks.counts["ETD scans may have had supplemental activation, which only Thermo's library can tell"] += 1
    # opentfraw's own master_scan_number falls back on "Master Index", which counts scan events and not scans.
    if scan.ms_level > 1 and (parent := trailer.get("Master Scan Number:")):
        scan.parent_id = _NATIVE_ID.format(parent)
    mz, intensity = record["mz"], record["intensity"]
    # An Orbitrap stores its own centroids beside the profile; an ion trap stores one or the other.
    if len(mz) == 0 and record["scan_mode"] == "profile":
        scan.profile = True
        mz, intensity = raw.profile(number)
        # opentfraw can start an ion trap's profile one point too low, which the stated base peak shows.
        if len(mz) > 1 and abs(record["base_peak_mz"] - mz[intensity.argmax()] - (step := mz[1] - mz[0])) < step / 2:
            mz = mz + step
    elif not scan.ion_trap and len(flags := raw.centroid_labels(number)["descriptor"]) == len(mz):
        mz, intensity = (values[flags & _REFERENCE_PEAK == 0] for values in (mz, intensity))
    return scan, mz, intensity


def spectra(path: Path, remarks: Remarks) -> Iterator[Spectrum]:
    """Raises OSError or ValueError for a file that it cannot read, or cannot vouch for."""
    raw = opentfraw.RawFile(str(path))
    for number in range(raw.first_scan, raw.last_scan + 1):
        yield _spectrum(raw, number, remarks)
