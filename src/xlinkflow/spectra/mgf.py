"""Mascot generic format."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from xlinkflow.spectra.activation import activation_named, apply_filter_string, combined
from xlinkflow.spectra.peaklists import read_peak_list
from xlinkflow.spectra.scans import Batch, Remarks, Scan, charge_bit, finite_number, in_batches, scan_number

_COMMENT_MARKS = "#;!/"
_CHARGE = re.compile(r"([+-]?)(\d{1,9})(?:\.0*)?([+-]?)")
_CHARGE_SEPARATOR = re.compile(r"(?:[\s,;]|and|or)+", re.IGNORECASE)
_RANGE_MARK = re.compile(r"(?<=\d)\s*-\s*")
_DIGITS = re.compile(r"\d+")
_SCAN_IN_TITLE = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"\bscans?(?: ?number)?\s*[=:]\s*\"?(\d+)",  # msconvert's native id, Proteome Discoverer
        r"\.(\d+)\.\d+\.\d*(?:\.\d+)?(?:\.dta)?(?:\s|$)",  # run.first.last.charge: TPP, msconvert, pParse
        r"(?:min|eV|\)), #(\d+)",  # Bruker DataAnalysis
        r"\bscan[ _](\d+)",
        r"^(\d+)~",  # MeroX
    )
]
_MINUTES_IN_TITLE = re.compile(r"(?<![\d.])(\d+\.\d+)(?:-\d+\.\d+)? ?min\b")
_TITLE_CHARACTERS_SEARCHED = 1000
_ACTIVATION_KEYS = {"ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION"}


def _read_title(scan: Scan) -> None:
    """Fill in what only the title tells."""
    title = scan.title[:_TITLE_CHARACTERS_SEARCHED]
    if scan.scan < 0:
        found = next(filter(None, (pattern.search(title) for pattern in _SCAN_IN_TITLE)), None)
        scan.scan = scan_number(found[1]) if found else -1
    if math.isnan(scan.rt_seconds) and (found := _MINUTES_IN_TITLE.search(title)):
        scan.rt_seconds = 60 * finite_number(found[1])
    if "@" in title:
        apply_filter_string(scan, title)


def _seconds(value: str) -> float:
    """A time, or the middle of a range or list of times, as summed scans have."""
    text = value.replace(",", "-") if "." in value else value
    times = [finite_number(part) for part in _RANGE_MARK.split(text)]
    return (min(times) + max(times)) / 2


class _Mgf:
    def __init__(self, remarks: Remarks) -> None:
        self.current: Scan | None = None
        self._remarks = remarks
        self._count = 0
        self._global_charges = 0
        self._precursor_charges = 0

    def read_line(self, text: str) -> Scan | None:
        if text[0] in _COMMENT_MARKS:
            return None
        key, equals, value = text.partition("=")
        key, value = key.rstrip().upper(), value.strip()
        if not equals:
            return self._read_marker(text)
        if self.current is not None and value:
            self._read_parameter(self.current, key, value)
        elif self.current is None and key == "CHARGE":
            self._global_charges = self._charges(value)
        return None

    def finish(self) -> None:
        if self.current is not None:
            raise ValueError("the last spectrum has no END IONS, so the file is cut off")

    def _read_marker(self, text: str) -> Scan | None:
        words, scan = text.upper().split(), self.current
        if words == ["BEGIN", "IONS"]:
            if scan is not None:
                raise ValueError("a spectrum begins before the last one has its END IONS")
            self.current, self._precursor_charges = Scan(native_id=f"index={self._count}"), 0
            self._count += 1
            return None
        if words == ["END", "IONS"]:
            if scan is None:
                raise ValueError("END IONS has no BEGIN IONS before it")
            scan.charge_mask = self._precursor_charges or scan.charge_mask or self._global_charges
            _read_title(scan)
            self.current = None
            return scan
        if scan is not None:
            raise ValueError(f"'{text[:60]}' is neither a peak nor KEY=value; the file may be cut off")
        self._remarks.counts["lines of text between spectra were ignored"] += 1
        return None

    def _read_parameter(self, scan: Scan, key: str, value: str) -> None:
        if key == "TITLE":
            scan.title = value
        elif key == "PEPMASS":
            self._read_precursor(scan, value.split())
        elif key == "CHARGE":
            scan.charge_mask = self._charges(value)
        elif key == "RTINSECONDS":
            scan.rt_seconds = _seconds(value)
        elif key == "SCANS":
            found = _DIGITS.search(value)
            scan.scan = scan_number(found[0]) if found and not value.startswith("-") else -1
        elif key in _ACTIVATION_KEYS:
            scan.activation = combined([scan.activation, activation_named(value)])
        elif "@" in value:
            apply_filter_string(scan, value)

    def _read_precursor(self, scan: Scan, words: list[str]) -> None:
        if not math.isnan(scan.precursor_mz):
            self._remarks.counts["further PEPMASS lines of a spectrum were ignored"] += 1
            return
        scan.precursor_mz = finite_number(words[0].rstrip(","))
        rest = words[1:]
        if rest and rest[0][-1] not in "+-":
            scan.precursor_intensity = finite_number(rest.pop(0).rstrip(","))
        self._precursor_charges = self._charges(" ".join(rest))

    def _charges(self, value: str) -> int:
        mask = 0
        for word in filter(None, _CHARGE_SEPARATOR.split(value)):
            found = _CHARGE.fullmatch(word)
            if not found:
                raise ValueError(f"'{value[:40]}' is no charge, such as 3+ or 2+ and 3+")
            mask |= charge_bit(int(found[2]) * (-1 if "-" in word else 1), self._remarks)
        return mask


def read_mgf(path: Path, remarks: Remarks) -> Iterator[Batch]:
    return in_batches(read_peak_list(path, _Mgf(remarks), remarks))
