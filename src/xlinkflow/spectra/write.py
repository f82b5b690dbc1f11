"""Writing spectra as indexed mzML or as MGF, one batch at a time. The same spectra give the same bytes.

Not with psims, which takes 4 ms for an mzML spectrum where this takes 0.2 ms.
"""

import base64
import gzip
import hashlib
import re
import shutil
import zlib
from collections import namedtuple
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow import __version__
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.peaks import Peaks
from xlinkflow.spectra import terms
from xlinkflow.spectra.scans import charges_in
from xlinkflow.spectra.store import SCAN_COLUMNS, complete_scans

Batches = Iterable[tuple[pd.DataFrame, Peaks]]
"""Rows of a scan table, in which any column may be missing, with their peaks."""

_Row = namedtuple("_Row", SCAN_COLUMNS)  # type: ignore[misc]
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x85\u2028\u2029\ufffe\uffff]")
_NATIVE_ID = re.compile(r"[^\s=]+=\S+( [^\s=]+=\S+)*")
_COUNT_WIDTH = 20
_MZ_UNIT = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS_UNIT = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
_SECONDS = ' unitCvRef="UO" unitAccession="UO:0000010" unitName="second"'
_MILLISECONDS = ' unitCvRef="UO" unitAccession="UO:0000028" unitName="millisecond"'
_VOLTS = ' unitCvRef="UO" unitAccession="UO:0000218" unitName="volt"'


def _term(accession: str, name: str, value: object = "", unit: str = "") -> str:
    """A cvParam, or nothing for a value that is NaN."""
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}"{unit}/>\n' * (value == value)


_ETD = _term("MS:1000598", "electron transfer dissociation")
_ACTIVATION_TERMS = {
    Activation.UNKNOWN: _term("MS:1000044", "dissociation method"),
    Activation.HCD: _term("MS:1000422", "beam-type collision-induced dissociation"),
    Activation.CID: _term("MS:1000133", "collision-induced dissociation"),
    Activation.ETD: _ETD,
    Activation.EThcD: _ETD + _term("MS:1002678", "supplemental beam-type collision-induced dissociation"),
    Activation.ETciD: _ETD + _term("MS:1002679", "supplemental collision-induced dissociation"),
}
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml">
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="https://raw.githubusercontent.com/HUPO-PSI/psi-ms-CV/master/psi-ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{_term(terms.MSN_SPECTRUM, "MSn spectrum")}</fileContent></fileDescription>
<softwareList count="1"><software id="xlinkflow" version="{__version__}">
{_term("MS:1000799", "custom unreleased software tool", "xlinkflow")}</software></softwareList>
<instrumentConfigurationList count="2">
<instrumentConfiguration id="unspecified">{_term("MS:1000031", "instrument model")}</instrumentConfiguration>
<instrumentConfiguration id="ion_trap">{_term("MS:1000031", "instrument model")}<componentList count="3">
<source order="1">{_term("MS:1000008", "ionization type")}</source>
<analyzer order="2">{_term("MS:1000264", "ion trap")}</analyzer>
<detector order="3">{_term("MS:1000026", "detector type")}</detector>
</componentList></instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="writing"><processingMethod order="0" softwareRef="xlinkflow">
{_term("MS:1000544", "Conversion to mzML")}</processingMethod></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="unspecified">
<spectrumList defaultDataProcessingRef="writing" """


@contextmanager
def _whole_or_nothing(path: Path) -> Iterator[BinaryIO]:
    """A seekable stream that becomes `path` once it is complete, gzipped if the name ends in .gz."""
    path = Path(path)
    plain, packed = path.with_name(f"{path.name}.part"), path.with_name(f"{path.name}.packing")
    try:
        with plain.open("w+b") as stream:
            yield stream
            if path.suffix.lower() == ".gz":
                stream.seek(0)
                with packed.open("wb") as target, gzip.GzipFile("", "wb", 1, target, mtime=0) as packer:
                    shutil.copyfileobj(stream, packer)
        (packed if path.suffix.lower() == ".gz" else plain).replace(path)
    finally:
        plain.unlink(missing_ok=True)
        packed.unlink(missing_ok=True)


def _rows(scans: pd.DataFrame, peaks: Peaks) -> Iterator[tuple[Any, int, int]]:
    offsets = peaks.offsets.tolist()
    rows = map(_Row, *(column.tolist() for _, column in complete_scans(scans).items()))  # `itertuples` is slow on text
    return zip(rows, offsets[:-1], offsets[1:], strict=True)


def _one_line(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(" ", text)


def _array(values: np.ndarray, description: str, compress: bool) -> str:
    data = zlib.compress(values.tobytes(), 1) if compress and len(values) else values.tobytes()
    encoded = base64.b64encode(data).decode()
    packing = _term(terms.ZLIB, "zlib compression") if compress else _term(terms.NO_COMPRESSION, "no compression")
    return (
        f'<binaryDataArray encodedLength="{len(encoded)}">\n{description}{packing}'
        f"<binary>{encoded}</binary>\n</binaryDataArray>\n"
    )


def _precursor(scan: Any, quoted_parent_id: str | None) -> str:
    charges = charges_in(scan.charge_mask)
    charge_term = (
        (terms.CHARGE, "charge state") if len(charges) == 1 else (terms.POSSIBLE_CHARGE, "possible charge state")
    )
    reference = f" spectrumRef={quoted_parent_id}" if quoted_parent_id else ""
    return "".join(
        (
            f'<precursorList count="1"><precursor{reference}>\n<isolationWindow>\n',
            _term(terms.ISOLATION_TARGET, "isolation window target m/z", scan.precursor_mz, _MZ_UNIT),
            _term(terms.ISOLATION_BELOW, "isolation window lower offset", scan.isolation_width_mz / 2, _MZ_UNIT),
            _term(terms.ISOLATION_ABOVE, "isolation window upper offset", scan.isolation_width_mz / 2, _MZ_UNIT),
            '</isolationWindow>\n<selectedIonList count="1"><selectedIon>\n',
            _term(terms.SELECTED_MZ, "selected ion m/z", scan.precursor_mz, _MZ_UNIT),
            *(_term(*charge_term, charge) for charge in charges),
            _term(terms.PEAK_INTENSITY, "peak intensity", scan.precursor_intensity, _COUNTS_UNIT),
            f"</selectedIon></selectedIonList>\n<activation>\n{_ACTIVATION_TERMS[scan.activation]}</activation>\n",
            "</precursor></precursorList>\n",
        )
    )


def _description(scan: Any, native_id: str) -> str:
    title = quoteattr(_one_line(scan.title))
    if scan.ms_level == 0:
        return _term("MS:1000804", "electromagnetic radiation spectrum")
    return "".join(
        (
            _term(terms.MS_LEVEL, "ms level", scan.ms_level),
            _term(
                *((terms.MS1_SPECTRUM, "MS1 spectrum") if scan.ms_level == 1 else (terms.MSN_SPECTRUM, "MSn spectrum"))
            ),
            _term(*((terms.PROFILE, "profile spectrum") if scan.profile else (terms.CENTROID, "centroid spectrum"))),
            _term(terms.TOTAL_ION_CURRENT, "total ion current", scan.total_ion_current),
            f'<cvParam cvRef="MS" accession="{terms.SPECTRUM_TITLE}" name="spectrum title" value={title}/>\n'
            * (scan.title not in ("", native_id)),
            _term(terms.PEAK_LIST_SCANS, "peak list scans", scan.scan) * (scan.scan >= 0 and "scan=" not in native_id),
            f'<scanList count="1">\n{_term("MS:1000795", "no combination")}',
            '<scan instrumentConfigurationRef="ion_trap">\n' if scan.ion_trap else "<scan>\n",
            _term(terms.START_TIME, "scan start time", scan.rt_seconds, _SECONDS),
            _term(terms.INJECTION_TIME, "ion injection time", scan.injection_ms, _MILLISECONDS),
            _term(terms.FAIMS_VOLTAGE, "FAIMS compensation voltage", scan.faims_volts, _VOLTS),
            "</scan></scanList>\n",
        )
    )


def write_mzml(path: Path, batches: Batches, compress: bool = False) -> None:
    """Indexed mzML 1.1. A spectrum keeps its `native_id`; without a valid, unique one it gets `scan=` or `index=`."""
    mz_terms = _term(terms.MZ_ARRAY, "m/z array", "", _MZ_UNIT) + _term(terms.FLOAT_64, "64-bit float")
    intensity_terms = _term(terms.INTENSITY_ARRAY, "intensity array", "", _COUNTS_UNIT)
    intensity_terms += _term(terms.FLOAT_32, "32-bit float")
    byte_offsets: dict[str, int] = {}
    quoted_ids: dict[int, str] = {}
    with _whole_or_nothing(path) as stream:
        count_offset = stream.write(_HEAD.encode())
        stream.write(b" " * _COUNT_WIDTH + b">\n")
        for scans, peaks in batches:
            mz, intensity = peaks.mz.astype("<f8", copy=False), peaks.intensity.astype("<f4", copy=False)
            for scan, start, stop in _rows(scans, peaks):
                index = len(byte_offsets)
                native_id = _one_line(scan.native_id) or (f"scan={scan.scan}" if scan.scan >= 0 else "")
                if not _NATIVE_ID.fullmatch(native_id):
                    native_id = f"index={index}"
                if native_id in byte_offsets:
                    native_id += f" index={index}"
                byte_offsets[native_id] = stream.tell()
                quoted_id = quoted_ids[index if scan.spectrum_index < 0 else scan.spectrum_index] = quoteattr(native_id)
                parts = (
                    f'<spectrum index="{index}" id={quoted_id} defaultArrayLength="{stop - start}">\n',
                    _description(scan, native_id),
                    _precursor(scan, quoted_ids.get(scan.parent_index)) if scan.ms_level > 1 else "",
                    '<binaryDataArrayList count="2">\n',
                    _array(mz[start:stop], mz_terms, compress),
                    _array(intensity[start:stop], intensity_terms, compress),
                    "</binaryDataArrayList>\n</spectrum>\n",
                )
                stream.write("".join(parts).encode())
        stream.write(b"</spectrumList>\n</run>\n</mzML>\n")
        _finish_index(stream, byte_offsets, count_offset)


def _finish_index(stream: Any, byte_offsets: dict[str, int], count_offset: int) -> None:
    index_offset = stream.tell()
    entries = "".join(f"<offset idRef={quoteattr(name)}>{offset}</offset>\n" for name, offset in byte_offsets.items())
    stream.write(
        f'<indexList count="1">\n<index name="spectrum">\n{entries}</index>\n</indexList>\n'
        f"<indexListOffset>{index_offset}</indexListOffset>\n<fileChecksum>".encode()
    )
    stream.seek(count_offset)
    stream.write(f'count="{len(byte_offsets)}"'.encode())
    stream.seek(0)
    checksum = hashlib.file_digest(stream, lambda: hashlib.sha1(usedforsecurity=False)).hexdigest()
    stream.write(f"{checksum}</fileChecksum>\n</indexedmzML>\n".encode())


def _mgf_head(scan: Any) -> str:
    lines = ["BEGIN IONS"]
    if scan.title:
        lines.append(f"TITLE={_one_line(scan.title)}")
    if scan.precursor_mz > 0:
        lines.append(f"PEPMASS={scan.precursor_mz}" + f" {scan.precursor_intensity}" * (scan.precursor_intensity > 0))
    if scan.charge_mask:
        lines.append("CHARGE=" + " and ".join(f"{charge}+" for charge in charges_in(scan.charge_mask)))
    if not np.isnan(scan.rt_seconds):
        lines.append(f"RTINSECONDS={scan.rt_seconds}")
    if scan.scan >= 0:
        lines.append(f"SCANS={scan.scan}")
    return "\n".join(lines) + "\n"


def write_mgf(path: Path, batches: Batches) -> None:
    """Every row given becomes one entry, so pass only MS2 scans. Numbers keep all their digits."""
    with _whole_or_nothing(path) as stream:
        for scans, peaks in batches:
            mz, intensity = (pa.array(values).cast(pa.string()) for values in (peaks.mz, peaks.intensity))
            lines = pc.binary_join_element_wise(mz, " ", intensity, "\n", "")
            _, offsets, text = lines.buffers()
            line_starts, pieces = np.frombuffer(offsets, np.int32), list[bytes]()
            for scan, start, stop in _rows(scans, peaks):
                own = text[line_starts[start] : line_starts[stop]] if stop > start else b""
                pieces += _mgf_head(scan).encode(), own, b"END IONS\n"
            stream.write(b"".join(pieces))
