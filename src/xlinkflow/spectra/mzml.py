"""mzML 1.1, indexed or not."""

import math
import re
from collections.abc import Iterator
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
"""The elements of cvParams by accession, and of userParams by name."""

_ELEMENTS = ("referenceableParamGroup", "instrumentConfiguration", "spectrum", "chromatogram", "offset")
_SCAN_IN_ID = re.compile(r"(?:^|\s)(?:scan|scanId|spectrum)=(\d+)")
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


def _decode(params: Params, text: str | None) -> np.ndarray:
    zlib_compressed = terms.ZLIB in params or terms.TRUNCATION_THEN_ZLIB in params
    for accession in params:
        if method := terms.NUMPRESS.get(accession) or terms.NUMPRESS_THEN_ZLIB.get(accession):
            return decode_numpress(unpack(text, zlib_compressed or accession in terms.NUMPRESS_THEN_ZLIB), method)
    if not zlib_compressed and terms.NO_COMPRESSION not in params:
        for param in params.values():
            if "compression" in (name := param.get("name", "")) or "encoding" in name:
                raise ValueError(f"its peaks use '{name}', and only zlib and MS-Numpress are read")
    kind = next((terms.NUMBER_TYPES[key] for key in params if key in terms.NUMBER_TYPES), None)
    if kind is None:
        raise ValueError("a peak array does not say what type its numbers have")
    data = unpack(text, zlib_compressed)
    if len(data) % int(kind[-1]):
        raise ValueError("a peak array ends in the middle of a number")
    return np.frombuffer(data, kind)


class _Mzml:
    def __init__(self, remarks: Remarks) -> None:
        self._remarks = remarks
        self._groups: dict[str, Params] = {}
        self._is_ion_trap: dict[str | None, bool] = {}
        self._levels: dict[str, int] = {}
        self._default_instrument: str | None = None
        self._namespace: str | None = None

    def _tags(self, *names: str) -> list[str]:
        return [f"{self._namespace}{name}" for name in names]

    def _learn_namespace(self, element: Any) -> None:
        if self._namespace is None:
            self._namespace = element.tag[: element.tag.find("}") + 1]
            self._param_tags = self._tags("cvParam", "userParam", "referenceableParamGroupRef")

    def _params(self, element: Any) -> Params:
        """Those of the element and of everything in it. Where one is repeated, the first counts."""
        params: Params = {}
        for param in element.iter(self._param_tags):
            if key := param.get("accession") or param.get("name"):
                params.setdefault(key, param)
            else:
                params = self._groups.get(param.get("ref"), {}) | params
        return params

    def add_group(self, element: Any) -> None:
        self._learn_namespace(element)
        self._groups[element.get("id")] = self._params(element)

    def add_instrument(self, element: Any) -> None:
        self._learn_namespace(element)
        params = self._params(element).keys()
        is_ion_trap = bool(params & terms.ION_TRAPS) and not params & terms.HIGH_RESOLUTION_ANALYSERS
        self._is_ion_trap[element.get("id")] = is_ion_trap

    def read_spectrum(self, element: Any) -> tuple[Scan, np.ndarray, np.ndarray]:
        self._learn_namespace(element)
        if not self._levels:
            run = next(element.iterancestors(self._tags("run")), None)
            self._default_instrument = None if run is None else run.get("defaultInstrumentConfigurationRef")
        # Once the arrays and precursors are taken out, all that is left describes the scan.
        arrays = self._detach(element, "binaryDataArrayList")
        precursors = self._detach(element, "precursorList")
        params = self._params(element)
        scan = self._read_scan(element, params, has_precursor=len(precursors) > 0)
        self._levels[scan.native_id] = scan.ms_level
        if scan.ms_level == 0:
            return scan, _NO_PEAKS, _NO_PEAKS
        if scan.ms_level > 1 and len(precursors):
            self._read_precursor(scan, precursors)
        apply_filter_string(scan, _text(params, terms.FILTER_STRING) or _text(params, "filter string"))
        return scan, *self._read_arrays(arrays, element.get("defaultArrayLength", ""))

    def _detach(self, element: Any, name: str) -> Any:
        child = next(element.iterchildren(f"{self._namespace}{name}"), None)
        if child is None:
            return ()
        element.remove(child)
        return child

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
        acquisition = next(element.iter(f"{self._namespace}scan"), None)
        instrument = None if acquisition is None else acquisition.get("instrumentConfigurationRef")
        scan.ion_trap = self._is_ion_trap.get(instrument or self._default_instrument, False)
        return scan

    def _seconds_per_unit(self, param: Any) -> float:
        if factor := terms.SECONDS_PER_UNIT.get(param.get("unitAccession")):
            return factor
        name = param.get("unitName", "").lower()
        if not name.startswith(("min", "sec")):
            self._remarks.counts["scan times have no known unit and were taken as seconds"] += 1
        return 60.0 if name.startswith("min") else 1.0

    def _read_precursor(self, scan: Scan, precursors: Any) -> None:
        precursor = precursors[0]
        if len(precursors) > 1:
            # An MS3 scan may list every stage, in either order. The one isolated from the level above is its own.
            precursor = next((one for one in precursors if self._source_level(one) == scan.ms_level - 1), precursor)
        params = self._params(precursor)
        scan.parent_id = precursor.get("spectrumRef", "")
        mzs = (_number(params, key) for key in (terms.SELECTED_MZ, terms.PLAIN_MZ, terms.ISOLATION_TARGET))
        scan.precursor_mz = next((mz for mz in mzs if mz > 0), math.nan)
        scan.precursor_intensity = _number(params, terms.PEAK_INTENSITY)
        scan.isolation_width_mz = _number(params, terms.ISOLATION_BELOW) + _number(params, terms.ISOLATION_ABOVE)
        scan.activation = combined([terms.ACTIVATIONS[key] for key in params if key in terms.ACTIVATIONS])
        scan.charge_mask = charge_bit(_number(params, terms.CHARGE), self._remarks)
        if not scan.charge_mask and terms.POSSIBLE_CHARGE in params:
            for param in precursor.iter(self._param_tags):
                if param.get("accession") == terms.POSSIBLE_CHARGE:
                    scan.charge_mask |= charge_bit(finite_number(param.get("value") or "0"), self._remarks)

    def _source_level(self, precursor: Any) -> float:
        return self._levels.get(precursor.get("spectrumRef")) or _number(self._params(precursor), "ms level")

    def _read_arrays(self, arrays: Any, declared_length: str) -> tuple[np.ndarray, np.ndarray]:
        found = {}
        for array in arrays:
            params = self._params(array)
            for kind in (terms.MZ_ARRAY, terms.INTENSITY_ARRAY):
                if kind in params:
                    binary = next(array.iterchildren(f"{self._namespace}binary"), None)
                    found[kind] = _decode(params, None if binary is None else binary.text)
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
