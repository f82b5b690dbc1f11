"""Text peak lists (MGF, MS2): the peaks are parsed in bulk, and only the few other lines reach Python."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.errors import InputError
from xlinkflow.spectra.scans import MAX_PEAKS, Remarks, Scan, too_many_peaks
from xlinkflow.textfiles import line_blocks

_STARTS_NUMBER = np.isin(np.arange(256), list(b"0123456789.+-"))
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$|^(?i:[+-]?(nan|inf|infinity))$"


class Dialect(Protocol):
    """The grammar of the lines that are not peaks. Its methods raise ValueError for what they cannot read."""

    current: Scan | None

    def read_line(self, text: str) -> Scan | None:
        """Take in one line, and return the spectrum that it ends, if it ends one."""

    def finish(self) -> Scan | None:
        """The spectrum that the end of the file ends."""


@dataclass
class _Block:
    """Line numbers count from 0 within the block."""

    line_count: int
    mz: np.ndarray
    intensity: np.ndarray
    peak_lines: np.ndarray
    other_lines: list[tuple[int, int, str]]
    """Number, peaks before it, text."""


class _BadLineError(Exception):
    """Carries the line's number within its block, and what is wrong with it."""


def _to_numbers(mz: pa.Array, intensity: pa.Array, lines: np.ndarray) -> list[np.ndarray]:
    try:
        return [words.cast(pa.float64()).to_numpy() for words in (mz, intensity)]
    except pa.ArrowInvalid:
        pass
    # Beside an m/z with a point, a comma in the intensity may separate thousands.
    mixed = pc.and_(pc.match_substring(mz, "."), pc.match_substring(intensity, ","))
    columns = [pc.replace_substring(words, ",", ".") for words in (mz, intensity)]
    readable = pc.and_(*(pc.match_substring_regex(words, _NUMBER) for words in columns))
    for bad, problem in ((mixed, "mixes decimal points and commas"), (pc.invert(readable), "is not two numbers")):
        if (row := pc.index(bad, True).as_py()) >= 0:
            raise _BadLineError(int(lines[row]), problem)
    return [words.cast(pa.float64()).to_numpy() for words in columns]


def _split(block: bytes) -> _Block:
    if not block.isascii():
        block = block.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    data = np.frombuffer(block, np.uint8)
    solid = np.concatenate(([False], data > 32))
    edges = np.flatnonzero(solid[1:] != solid[:-1]).astype(np.int32)
    word_starts = edges[::2]
    line_ends = np.flatnonzero(data == 10).astype(np.int32)
    words_before = np.concatenate(([0], np.searchsorted(np.ascontiguousarray(word_starts), line_ends)))
    word_counts = np.diff(words_before)
    lines = np.flatnonzero(word_counts)
    first_words = words_before[lines]
    is_peak = _STARTS_NUMBER[data[word_starts[first_words]]]
    peak_lines, mz_words = lines[is_peak], first_words[is_peak]
    if len(lone := peak_lines[word_counts[peak_lines] < 2]):
        raise _BadLineError(int(lone[0]), "has no intensity after a space or tab; the file may be cut off")
    mz = intensity = np.zeros(0)
    if len(peak_lines):
        # Words and the gaps between them alternate in one string array that shares the block's memory.
        pieces = pa.StringArray.from_buffers(len(edges) - 1, pa.py_buffer(edges), pa.py_buffer(block))
        mz, intensity = _to_numbers(pieces.take(2 * mz_words), pieces.take(2 * mz_words + 2), peak_lines)
    others = np.flatnonzero(~is_peak)
    numbers = lines[others]
    spans = zip(word_starts[first_words[others]].tolist(), line_ends[numbers].tolist(), strict=True)
    texts = [block[start:stop].decode().rstrip() for start, stop in spans]
    peaks_before = (others - np.arange(len(others))).tolist()
    other_lines = list(zip(numbers.tolist(), peaks_before, texts, strict=True))
    return _Block(len(line_ends), mz, intensity, peak_lines, other_lines)


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0), *parts])


def read_peak_list(path: Path, dialect: Dialect, remarks: Remarks) -> Iterator[tuple[Scan, np.ndarray, np.ndarray]]:
    """Each spectrum of the file, as scan, m/z and intensity."""
    mz: list[np.ndarray] = []
    intensity: list[np.ndarray] = []
    first_line, peak_count, raw = 1, 0, b""
    for raw in line_blocks(path, remarks.warnings):
        try:
            block = _split(raw if raw.endswith(b"\n") else raw + b"\n")
        except _BadLineError as error:
            number, problem = error.args
            text = raw.split(b"\n")[number].decode().strip()[:60]
            raise InputError(
                f"{path}, line {first_line + number}: the peak '{text}' {problem}. Mend it, or export the file again"
            ) from None
        taken = 0
        for number, peaks_before, text in (*block.other_lines, (block.line_count, len(block.mz), "")):
            if peaks_before > taken:
                if dialect.current is None:
                    line = first_line + block.peak_lines[taken]
                    raise InputError(f"{path}, line {line}: a peak outside any spectrum. Export the file again")
                mz.append(block.mz[taken:peaks_before])
                intensity.append(block.intensity[taken:peaks_before])
                peak_count, taken = peak_count + peaks_before - taken, peaks_before
                if peak_count > MAX_PEAKS:
                    raise too_many_peaks(path)
            try:
                ended = dialect.read_line(text) if text else None
            except ValueError as error:
                line = first_line + number
                raise InputError(f"{path}, line {line}: {error}. Mend it, or export the file again") from None
            if ended:
                yield ended, _joined(mz), _joined(intensity)
                mz, intensity, peak_count = [], [], 0
        first_line += block.line_count
    try:
        ended = dialect.finish()
    except ValueError as error:
        raise InputError(f"{path}, line {first_line - 1}: {error}. Copy or export the file again") from None
    if ended:
        if not raw.endswith(b"\n"):
            remarks.warnings.append(f"{path.name} does not end with a newline. Check that it is not cut off")
        yield ended, _joined(mz), _joined(intensity)
