"""mzXML 2 and 3, with scans side by side or nested in their parents."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from xlinkflow.errors import InputError
from xlinkflow.spectra.activation import activation_named, apply_filter_string
from xlinkflow.spectra.scans import Batch, Remarks, Scan, charge_bit, finite_number, in_batches, scan_number
from xlinkflow.spectra.xmlstream import discard, stream_elements, unpack

_DURATION = re.compile(r"PT?(?:([\d.,]+)H)?(?:([\d.,]+)M)?(?:([\d.,eE+-]+)S)?")
_FLAGS = {"1": True, "true": True, "0": False, "false": False}


def _number(element: Any, attribute: str) -> float:
    return finite_number(element.get(attribute) or "nan")


def _seconds(duration: str | None) -> float:
    if not duration:
        return math.nan
    found = _DURATION.fullmatch(duration)
    if not found:
        raise ValueError(f"'{duration[:40]}' is no retention time, such as PT63.5S")
    return sum(unit * finite_number(part) for unit, part in zip((3600, 60, 1), found.groups(), strict=True) if part)


def _peaks(element: Any) -> tuple[np.ndarray, np.ndarray]:
    arrays = {}
    for peaks in element.iterchildren("{*}peaks"):
        precision, packing = peaks.get("precision", "32"), peaks.get("compressionType", "none")
        if precision not in ("32", "64") or packing not in ("none", "zlib"):
            raise ValueError(f"its peaks have the unknown precision or compression '{precision}, {packing}'")
        data, size = unpack(peaks.text, packing == "zlib"), int(precision) // 8
        if len(data) % size:
            raise ValueError("a peak array ends in the middle of a number")
        arrays[peaks.get("contentType", "m/z-int")] = np.frombuffer(data, f">f{size}")
    pairs = arrays.get("m/z-int", np.zeros(0))
    mz, intensity = arrays.get("m/z", pairs[0::2]), arrays.get("intensity", pairs[1::2])
    if len(mz) != len(intensity):
        raise ValueError(f"it has {len(mz)} m/z values and {len(intensity)} intensities")
    return mz, intensity


def _read_precursor(scan: Scan, precursor: Any, remarks: Remarks) -> None:
    scan.precursor_mz = finite_number((precursor.text or "").strip() or "nan")
    scan.precursor_intensity = _number(precursor, "precursorIntensity")
    scan.isolation_width_mz = _number(precursor, "windowWideness")
    scan.activation = activation_named(precursor.get("activationMethod", ""))
    scan.charge_mask = charge_bit(_number(precursor, "precursorCharge"), remarks)
    if not scan.charge_mask:
        for charge in precursor.get("possibleCharges", "").replace(",", " ").split():
            scan.charge_mask |= charge_bit(finite_number(charge), remarks)
    if parent := precursor.get("precursorScanNum"):
        scan.parent_id = f"scan={parent}"


def _read_scan(element: Any, ion_traps: dict[str | None, bool], remarks: Remarks) -> Scan:
    name, level = f"scan={element.get('num', '')}", scan_number(element.get("msLevel", ""))
    if not 0 <= level < 100:
        raise ValueError("it has no valid msLevel")
    centroided = _FLAGS.get(element.get("centroided", ""))
    scan = Scan(
        ms_level=level,
        scan=scan_number(element.get("num", "")),
        title=name,
        native_id=name,
        rt_seconds=_seconds(element.get("retentionTime")),
        profile=None if centroided is None else not centroided,
        ion_trap=ion_traps.get(element.get("msInstrumentID"), bool(ion_traps) and all(ion_traps.values())),
        faims_volts=_number(element, "compensationVoltage"),
        total_ion_current=_number(element, "totIonCurrent"),
    )
    if (outer := next(element.iterancestors("{*}scan"), None)) is not None:
        scan.parent_id = f"scan={outer.get('num')}"
    if level > 1 and (precursor := element.find("{*}precursorMz")) is not None:
        _read_precursor(scan, precursor, remarks)
    apply_filter_string(scan, element.get("filterLine", ""))
    return scan


def _spectra(path: Path, remarks: Remarks) -> Iterator[tuple[Scan, np.ndarray, np.ndarray]]:
    ion_traps: dict[str | None, bool] = {}
    for name, element in stream_elements(path, ("msMassAnalyzer", "scan", "offset"), remarks):
        if name == "msMassAnalyzer":
            instrument, analyser = element.getparent(), element.get("value", "").lower()
            key = None if instrument is None else instrument.get("msInstrumentID") or instrument.get("id")
            ion_traps[key] = "ion trap" in analyser or analyser == "itms"
        elif name == "scan":
            if next(element.iterancestors("{*}scan"), None) is not None:
                continue  # it closes before its parent, but comes after it in the file
            for one in element.iter("{*}scan"):
                try:
                    spectrum = _read_scan(one, ion_traps, remarks), *_peaks(one)
                except ValueError as error:
                    raise InputError(f"{path}, scan {one.get('num')}: {error}. Convert the run again") from None
                yield spectrum
        discard(element)


def read_mzxml(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(_spectra(path, remarks))
