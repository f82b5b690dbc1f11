"""Text tables that are safe to open in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.lazy import LazyTable

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_TEXT = pa.large_string()


def write_tsv(table: pd.DataFrame | Iterable[pd.DataFrame], path: Path, delimiter: str = "\t") -> None:
    """A table, or its parts, as UTF-8 with CSV-style quoting; unknown values are empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    with path.open("wb") as file:
        for part in LazyTable.of(table).parts() if isinstance(table, pd.DataFrame) else table:
            append_cells(as_cells(part, delimiter), file, delimiter)


def as_cells(part: pd.DataFrame, delimiter: str = "\t") -> pa.Table:
    table = pa.Table.from_pandas(part, preserve_index=False, nthreads=1)
    return pa.table([_cells(column.combine_chunks(), delimiter) for column in table.columns], table.column_names)


def append_cells(cells: pa.Table, file: IO[bytes], delimiter: str = "\t") -> None:
    """The first cells of a file bring their header."""
    if not file.tell():
        file.write((delimiter.join(_cells(pa.array(cells.column_names), delimiter).to_pylist()) + "\n").encode())
    if len(cells):
        *first, last = (column.combine_chunks() for column in cells.columns)
        lines = _join(*first, _join(last, "\n", ""), delimiter)
        _, offsets, text = lines.buffers()
        file.write(text[: np.frombuffer(offsets, np.int64)[len(lines)]])


def _cells(column: pa.Array, delimiter: str) -> pa.Array:
    kind, text = column.type, column.cast(_TEXT)
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return text
    # Few columns hold any of these characters, and a look at their bytes is much quicker than a pattern.
    characters = bytes(text.buffers()[2] or b"")
    if any(character in characters for character in b"=+-@\t\r"):
        text = pc.replace_substring_regex(text, _FORMULA_START, r"'\1")
    if any(character in characters for character in f'"\r\n{delimiter}'.encode()):
        quoted = _join('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(pc.match_substring_regex(text, f'["\\r\\n{delimiter}]'), quoted, text)
    return text


def _join(*texts: pa.Array | str) -> pa.Array:
    """Row by row, with the last as the separator."""
    typed = (pa.scalar(text, _TEXT) if isinstance(text, str) else text for text in texts)
    return pc.binary_join_element_wise(*typed, null_handling="replace")
