"""The worksheets of an .xlsx file, as tab-separated lines that show what a person sees in the cells."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError

_MAX_CELLS = 2_000_000


def is_workbook(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _shown(cell: Any, dates: list[str]) -> str:
    value = cell.value
    if isinstance(value, datetime.date | datetime.time):
        dates.append(cell.coordinate)
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if padded := re.fullmatch(r"(0+)(?:\.(0+))?", cell.number_format):  # as in 001 or 1.10
            decimals = len(padded[2] or "")
            if round(value, decimals) == value:
                return f"{value:0{len(padded[0])}.{decimals}f}"
        return f"{value:.15g}"
    return "" if value is None else " ".join(str(value).splitlines())


def _lines(path: Path, sheet: Any, warnings: list[str]) -> list[str]:
    if sheet.max_row * sheet.max_column > _MAX_CELLS:
        raise InputError(f"{path}: '{sheet.title}' spans over {_MAX_CELLS:,} cells. Copy the table to a new workbook")
    dates: list[str] = []
    rows = [[_shown(cell, dates) for cell in row] for row in sheet.iter_rows(min_row=1, min_col=1)]
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:  # merged downwards, a cell holds for each of its rows
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    if dates:
        warnings.append(f"{path.name}: {len(dates)} cells, such as {dates[0]}, are dates. Check that none was a name")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return io.StringIO(text.getvalue()).readlines()


def worksheets(path: Path, max_bytes: int) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each visible one's title, lines and warnings. Line numbers are row numbers, and a formula gives its result."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_bytes:
            raise InputError(f"{path} unpacks to over {max_bytes // 10**6} MB. Copy the table to a new workbook")
    try:
        with path.open("rb") as stream:
            workbook = openpyxl.load_workbook(stream, data_only=True, keep_links=False)
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path} is a damaged workbook ({error}). Save it again, or as CSV") from None
    for sheet in workbook.worksheets:
        if sheet.sheet_state == "visible":
            warnings: list[str] = []
            yield sheet.title, _lines(path, sheet, warnings), warnings
