"""Text tables that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

ROWS_AT_ONCE = 20_000
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def write_tsv(table: pd.DataFrame, path: Path, delimiter: str = "\t", decimals: dict[str, int] | None = None) -> None:
    """UTF-8 with CSV-style quoting; unknown values are empty.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers are changed only by
    rounding the columns in `decimals`.
    """
    with path.open("wb") as file:
        header = _text_cells(pa.array([str(name) for name in table.columns]), delimiter).to_pylist()
        file.write((delimiter.join(header) + "\n").encode())
        for start in range(0, len(table), ROWS_AT_ONCE):
            part = table.iloc[start : start + ROWS_AT_ONCE]
            if decimals:
                part = part.assign(**{name: part[name].to_numpy(float).round(n) for name, n in decimals.items()})
            columns = pa.Table.from_pandas(part, preserve_index=False, nthreads=1).columns
            cells = [_cells(column.combine_chunks(), delimiter) for column in columns]
            lines = pc.binary_join_element_wise(*cells, delimiter, null_handling="replace")
            file.write(("\n".join(lines.to_pylist()) + "\n").encode())


def _cells(column: pa.Array, delimiter: str) -> pa.Array:
    kind, text = column.type, column.cast(pa.string())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return text
    return _text_cells(text, delimiter)


def _text_cells(text: pa.Array, delimiter: str) -> pa.Array:
    text = pc.replace_substring_regex(text, _FORMULA_START, r"'\1")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, f'["\\r\\n{delimiter}]'), quoted, text)
