"""mzML 1.1, indexed or not."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from xlinkflow.errors import InputError
from xlinkflow.spectra import terms
from xlinkflow.spectra.activation import apply_filter_string, combined
from xlinkflow.spectra.numpress import decode_numpress
from xlinkflow.spectra.scans import Batch, Remarks, Scan, charge_bit, finite_number, in_batches, scan_number
from xlinkflow.spectra.xmlstream import discard, stream_elements, unpack

Params = dict[str, Any]
"""The elements of cvParams by accession, of userParams by `user:NAME`, and `scan`, `precursor` and `binary` by name."""

_ELEMENTS = ("referenceableParamGroup", "instrumentConfiguration", "spectrum", "chromatogram", "offset")
_SCAN_IN_ID = re.compile(r"(?:^|\s)(?:scan|scanId|spectrum)=(\d+)")
_STRUCTURE = {"binaryDataArray", "binary", "precursor", "product", "scan", "userParam", "referenceableParamGroupRef"}
_PEAK_ARRAYS = (terms.MZ_ARRAY, terms.INTENSITY_ARRAY)
_NO_PEAKS = np.zeros(0)


def _number(params: Params, key: str) -> float:
    param = params.get(key)
    value = None if param is None else param.get("value")
    return finite_number(value) if value else math.nan


def _text(params: Params, key: str) -> str:
    return params[key].get("value", "") if key in params else ""


def _scan_in_id(native_id: str) -> int:
    # In a Bruker id, `scan` counts mobility steps within a frame.
    found = None if "frame=" in native_id else _SCAN_IN_ID.search(native_id)
    return scan_number(found[1] if found else native_id)


@lru_cache
def _encoding(keys: tuple[str, ...]) -> tuple[bool, str | None, np.dtype | None]:
    """Whether an array with these parameters is in zlib, its MS-Numpress method, and else the type of its numbers."""
    zlib_compressed = terms.ZLIB in keys or terms.TRUNCATION_THEN_ZLIB in keys
    for key in keys:
        if method := terms.NUMPRESS.get(key) or terms.NUMPRESS_THEN_ZLIB.get(key):
            return zlib_compressed or key in terms.NUMPRESS_THEN_ZLIB, method, None
    return zlib_compressed, None, next((np.dtype(terms.NUMBER_TYPES[x]) for x in keys if x in terms.NUMBER_TYPES), None)


def _decode(params: Params) -> np.ndarray:
    text = params["binary"].text if "binary" in params else None
    zlib_compressed, numpress, kind = _encoding(tuple(params))
    if numpress:
        return decode_numpress(unpack(text, zlib_compressed), numpress)
    if not zlib_compressed and terms.NO_COMPRESSION not in params:
        for param in params.values():
            if "compression" in (name := param.get("name", "")) or "encoding" in name:
                raise ValueError(f"its peaks use '{name}', and only zlib and MS-Numpress are read")
    if kind is None:
        raise ValueError("a peak array does not say what type its numbers have")
    data = unpack(text, zlib_compressed)
    if len(data) % kind.itemsize:
        raise ValueError("a peak array ends in the middle of a number")
    return np.frombuffer(data, kind)


@dataclass(slots=True)
class _Parts:
    """The parameters in an element, by what they describe."""

    own: Params = field(default_factory=dict)
    precursors: list[Params] = field(default_factory=list)
    arrays: list[Params] = field(default_factory=list)


class _Mzml:
    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._groups: dict[str, Params] = {}
        self._is_ion_trap: dict[str | None, bool] = {}
        self._levels: dict[str, int] = {}
        self._default_instrument: str | None = None

    def _parts(self, element: Any) -> _Parts:
        """One walk in document order, which is far quicker than searching. Of repeated parameters the first counts."""
        parts = _Parts()
        params, name_start = parts.own, element.tag.find("}") + 1
        for child in element.iter():
            if accession := child.get("accession"):
                if accession not in params:
                    params[accession] = child
            elif (name := child.tag[name_start:]) not in _STRUCTURE:
                continue
            elif name == "binaryDataArray":
                parts.arrays.append(params := {})
            elif name == "precursor":
                parts.precursors.append(params := {name: child})
            elif name == "product":
                params = {}
            elif name == "referenceableParamGroupRef":
                params |= self._groups.get(child.get("ref"), {})
            elif name == "userParam":
                params.setdefault(f"user:{child.get('name')}", child)
            else:
                params.setdefault(name, child)
        return parts

    def add_group(self, element: Any) -> None:
        self._groups[element.get("id")] = self._parts(element).own

    def add_instrument(self, element: Any) -> None:
        params = self._parts(element).own.keys()
        is_ion_trap = bool(params & terms.ION_TRAPS) and not params & terms.HIGH_RESOLUTION_ANALYSERS
        self._is_ion_trap[element.get("id")] = is_ion_trap

    def read_spectrum(self, element: Any) -> tuple[Scan, np.ndarray, np.ndarray]:
        if not self._levels:
            run = next(element.iterancestors("{*}run"), None)
            self._default_instrument = None if run is None else run.get("defaultInstrumentConfigurationRef")
        parts = self._parts(element)
        scan = self._read_scan(element, parts.own, has_precursor=bool(parts.precursors))
        self._levels[scan.native_id] = scan.ms_level
        if scan.ms_level == 0:
            return scan, _NO_PEAKS, _NO_PEAKS
        if scan.ms_level > 1 and parts.precursors:
            self._read_precursor(scan, parts.precursors)
        if text := _text(parts.own, terms.FILTER_STRING) or _text(parts.own, "user:filter string"):
            apply_filter_string(scan, text)
        elif "@" in (title := _text(parts.own, terms.SPECTRUM_TITLE)):
            apply_filter_string(scan, title)
        return scan, *self._read_arrays(parts.arrays, element.get("defaultArrayLength", ""))

    def _read_scan(self, element: Any, params: Params, has_precursor: bool) -> Scan:
        native_id = element.get("id", "")
        scan = Scan(native_id=native_id, title=native_id, scan=_scan_in_id(native_id))
        if scan.scan < 0:
            scan.scan = scan_number(_text(params, terms.PEAK_LIST_SCANS))
        level = _number(params, terms.MS_LEVEL)
        if not terms.LIGHT_SPECTRA.isdisjoint(params):
            level = 0
        elif math.isnan(level):
            level = 2 if has_precursor and terms.MS1_SPECTRUM not in params else 1
        if not 0 <= level < 100:
            raise ValueError(f"its MS level is {level:g}")
        scan.ms_level = int(level)
        if scan.ms_level > 1 and terms.NEGATIVE_SCAN in params:
            self._remarks.counts["spectra are marked as negative-mode, and are searched as if positive"] += 1
        if terms.PROFILE in params or terms.CENTROID in params:
            scan.profile = terms.CENTROID not in params
        if terms.START_TIME in params:
            scan.rt_seconds = _number(params, terms.START_TIME) * self._seconds_per_unit(params[terms.START_TIME])
        scan.total_ion_current = _number(params, terms.TOTAL_ION_CURRENT)
        scan.injection_ms = _number(params, terms.INJECTION_TIME)
        scan.faims_volts = _number(params, terms.FAIMS_VOLTAGE)
        scan.ion_mobility = _number(params, terms.INVERSE_MOBILITY)
        instrument = params["scan"].get("instrumentConfigurationRef") if "scan" in params else None
        scan.ion_trap = self._is_ion_trap.get(instrument or self._default_instrument, False)
        return scan

    def _seconds_per_unit(self, param: Any) -> float:
        if factor := terms.SECONDS_PER_UNIT.get(param.get("unitAccession")):
            return factor
        name = param.get("unitName", "").lower()
        if not name.startswith(("min", "sec")):
            self._remarks.counts["scan times have no known unit and were taken as seconds"] += 1
        return 60.0 if name.startswith("min") else 1.0

    def _read_precursor(self, scan: Scan, precursors: list[Params]) -> None:
        params = precursors[0]
        if len(precursors) > 1:
            # An MS3 scan may list every stage, in either order. The one isolated from the level above is its own.
            params = next((one for one in precursors if self._source_level(one) == scan.ms_level - 1), params)
        scan.parent_id = params["precursor"].get("spectrumRef", "")
        mzs = (_number(params, key) for key in (terms.SELECTED_MZ, terms.PLAIN_MZ, terms.ISOLATION_TARGET))
        scan.precursor_mz = next((mz for mz in mzs if mz > 0), math.nan)
        scan.precursor_intensity = _number(params, terms.PEAK_INTENSITY)
        if terms.INVERSE_MOBILITY in params:
            scan.ion_mobility = _number(params, terms.INVERSE_MOBILITY)
        scan.isolation_width_mz = _number(params, terms.ISOLATION_BELOW) + _number(params, terms.ISOLATION_ABOVE)
        # Supplemental activation may be written as a second precursor.
        stages = precursors if scan.ms_level == 2 else [params]
        scan.activation = combined(
            [terms.ACTIVATIONS[key] for one in stages for key in one if key in terms.ACTIVATIONS]
        )
        scan.charge_mask = charge_bit(_number(params, terms.CHARGE), self._remarks)
        if not scan.charge_mask and terms.POSSIBLE_CHARGE in params:
            for param in params["precursor"].iter():
                if param.get("accession") == terms.POSSIBLE_CHARGE:
                    scan.charge_mask |= charge_bit(finite_number(param.get("value") or "0"), self._remarks)

    def _source_level(self, params: Params) -> float:
        return self._levels.get(params["precursor"].get("spectrumRef")) or _number(params, "user:ms level")

    def _read_arrays(self, arrays: list[Params], declared_length: str) -> tuple[np.ndarray, np.ndarray]:
        found = {kind: _decode(params) for params in arrays for kind in _PEAK_ARRAYS if kind in params}
        mz, intensity = found.get(terms.MZ_ARRAY, _NO_PEAKS), found.get(terms.INTENSITY_ARRAY, _NO_PEAKS)
        if len(mz) != len(intensity):
            raise ValueError(f"it has {len(mz)} m/z values and {len(intensity)} intensities")
        if declared_length.isdecimal() and int(declared_length) != len(mz):
            self._remarks.counts["spectra hold another number of peaks than they declare"] += 1
        return mz, intensity


def _spectra(path: Path, remarks: Remarks) -> Iterator[tuple[Scan, np.ndarray, np.ndarray]]:
    reader = _Mzml(remarks)
    for name, element in stream_elements(path, _ELEMENTS, remarks):
        if name == "referenceableParamGroup":
            reader.add_group(element)
            continue
        if name == "instrumentConfiguration":
            reader.add_instrument(element)
        elif name == "spectrum":
            try:
                spectrum = reader.read_spectrum(element)
            except ValueError as error:
                place = f"spectrum '{element.get('id', '')[:80]}'"
                raise InputError(f"{path}, {place}: {error}. Convert the run again") from None
            yield spectrum
        discard(element)


def read_mzml(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(_spectra(path, remarks))
