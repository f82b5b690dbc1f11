"""xlinkflow's own sample sheet: one row per spectrum file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.names import fold, near_names
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.study.samples import Run, default_names, is_valid_run_name
from xlinkflow.study.sheets.table import FILE_HEADINGS, FileFinder, Table

COLUMNS = {
    "file": FILE_HEADINGS,
    "run": ("run", "runname", "runid", "name"),
    "sample": ("sample", "samplename", "sampleid"),
    "condition": ("condition", "group"),
    "replicate": ("replicate", "rep", "bioreplicate", "biologicalreplicate"),
    "fraction": ("fraction",),
    "linker": ("linker", "linkers", "crosslinker", "crosslinkers"),
    "fragmentation": ("fragmentation", "activation"),
    "enzyme": ("enzyme", "enzymes", "protease", "proteases", "digestion"),
}
"""Each column, and the headings that mean it."""

METHODS = {method.name.lower(): method.name for method in Activation if method}
_LINKER_SEPARATOR = re.compile(r"[,;+]")


def _positions(table: Table, record: StepRecord) -> dict[str, int]:
    positions = {}
    for column, headings in COLUMNS.items():
        found = next(
            ([at for at, key in enumerate(table.keys) if key == name] for name in headings if name in table.keys), []
        )
        if len(found) > 1:
            raise table.mistake(table.rows[0][0] - 1, f"two columns are headed '{table.headings[found[0]]}'. Keep one")
        if found:
            positions[column] = found[0]
    unused = [heading for at, heading in enumerate(table.headings) if heading and at not in positions.values()]
    record.figures |= {"columns_used": [table.headings[at] for at in positions.values()], "columns_unused": unused}
    for heading in unused:
        hint = near_names(heading, [column for column in COLUMNS if column not in positions])
        record.warnings.append(f"{table.path.name}: the column '{heading}' is not used.{hint}")
    return positions


def _fragmentation(table: Table, line: int, text: str) -> str | None:
    if fold(text) not in ("", "auto", *METHODS):
        raise table.mistake(line, f"'{text}' is no fragmentation. Use one of {', '.join(METHODS.values())}, or auto")
    return METHODS.get(fold(text))


def _enzyme(table: Table, line: int, text: str) -> str:
    try:
        return parse_enzyme([text]).name if text else ""
    except InputError as error:
        raise table.mistake(line, str(error)) from None


def sheet_runs(table: Table, downloads: Sequence[Path]) -> tuple[list[Run], StepRecord]:
    record = StepRecord("samples", "sheet", figures={"runs": len(table.rows)}, warnings=list(table.warnings))
    positions = _positions(table, record)
    finder = FileFinder(table.path, downloads)
    rows = {line: {column: cells[at] for column, at in positions.items()} for line, cells in table.rows}
    paths: dict[int, Path] = {}
    lines_by_file: dict[str, int] = {}
    for line, row in rows.items():
        if not row["file"]:
            raise table.mistake(line, "the row names no file. Name one, or remove the row")
        paths[line] = finder.find(row["file"]) or finder.as_written(row["file"])
        if (first := lines_by_file.setdefault(os.path.realpath(paths[line]), line)) != line:
            raise table.mistake(line, f"{row['file']} is already on line {first}. List each file once")
    unnamed = [line for line, row in rows.items() if not row.get("run")]
    defaults = dict(zip(unnamed, default_names([paths[line] for line in unnamed]), strict=True))
    runs = []
    lines_by_name: dict[str, int] = {}
    for line, row in rows.items():
        name = row.get("run") or defaults[line]
        if not is_valid_run_name(name):
            raise table.mistake(line, f"{name[:60]!r} cannot name a run. Use a short name without slashes")
        if (first := lines_by_name.setdefault(name.casefold(), line)) != line:
            raise table.mistake(line, f"the run name '{name}' is already used on line {first}. Give each its own")
        linkers = filter(None, map(str.strip, _LINKER_SEPARATOR.split(row.get("linker", ""))))
        runs.append(
            Run(
                name=name,
                path=paths[line],
                sample=row.get("sample") or name,
                condition=row.get("condition", ""),
                replicate=row.get("replicate", ""),
                fraction=row.get("fraction", ""),
                linkers=tuple(linkers),
                fragmentation=_fragmentation(table, line, row.get("fragmentation", "")),
                enzyme=_enzyme(table, line, row.get("enzyme", "")),
            )
        )
    record.warnings += _spelling_warnings(table, runs)
    return runs, record


def _spelling_warnings(table: Table, runs: list[Run]) -> list[str]:
    warnings = []
    for column in ("sample", "condition"):
        spellings: dict[str, str] = {}
        for value in dict.fromkeys(getattr(run, column) for run in runs):
            if (first := spellings.setdefault(value.casefold(), value)) != value:
                warnings.append(f"{table.path.name}: '{first}' and '{value}' count as different {column}s")
    return warnings
