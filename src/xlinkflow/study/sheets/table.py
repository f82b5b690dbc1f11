"""The cells of a sample sheet, however a person or a spreadsheet program saved it, and the files that they name."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from xlinkflow.chemistry.names import fold
from xlinkflow.errors import InputError
from xlinkflow.study.samples import SPECTRUM_SUFFIXES, format_suffix, run_name
from xlinkflow.study.sheets.workbook import is_workbook, worksheets
from xlinkflow.textfiles import read_text

MAX_SHEET_BYTES = 100 * 10**6
FILE_HEADINGS = ("file", "path", "filename", "filepath", "spectra", "spectrumfile", "rawfile", "datafile")
SDRF_FILE_HEADING = "comment[datafile]"

_DELIMITERS = "\t,;|"
_MAX_TITLE_ROWS = 50
_TEXT_FORMULA = re.compile(r'="(.*)"')  # how spreadsheets are made to keep 001
_MARKDOWN = re.compile(r"(`|\*\*)(.+)\1")
_FENCE = re.compile(r"\s*(?:```|~~~)")
_RULER = re.compile(r"[-=:+ ]*")
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|count|totale|totaal)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """`keys` are the `headings` without case or spaces. Each row has its line number and one cell per heading."""

    path: Path
    headings: list[str]
    keys: list[str]
    rows: list[tuple[int, list[str]]]
    warnings: list[str]

    @property
    def is_sdrf(self) -> bool:
        return SDRF_FILE_HEADING in self.keys

    def mistake(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")


def _plain(text: str) -> str:
    """Without the differences that nobody can see."""
    return unicodedata.normalize("NFC", text).replace("\N{ZERO WIDTH SPACE}", "").replace("\N{NO-BREAK SPACE}", " ")


def _cell(text: str) -> str:
    text = _plain(text).strip()
    formula, marked = _TEXT_FORMULA.fullmatch(text), _MARKDOWN.fullmatch(text)
    return formula[1] if formula else marked[2] if marked else text


def _keys(cells: list[str]) -> list[str]:
    return [fold(cell).lstrip("#").rstrip(":") for cell in cells]


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line among `lines`, from 0."""
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    for cells in reader:
        yield start, [_cell(cell) for cell in cells]
        start = reader.line_num


def _find_header(path: Path, lines: list[str]) -> tuple[int, str]:
    """The line with the headings, and the delimiter. A title may hold the word "file" too, so the widest row wins."""
    candidates = []
    for number, line in enumerate(lines[:_MAX_TITLE_ROWS]):
        for delimiter in _DELIMITERS:
            cells = next(_rows([line], delimiter))[1]
            if {*FILE_HEADINGS, SDRF_FILE_HEADING} & set(_keys(cells)):
                candidates.append((sum(map(bool, cells)), number, delimiter))
    if not candidates:
        first = next(line for line in lines if line.strip()).strip()[:80]
        raise InputError(
            f"{path} has no column headed 'file' (in SDRF, 'comment[data file]'); it starts with {first!r}. "
            "Add a row of headings, separated by tabs, commas or semicolons"
        )
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _workbook_lines(path: Path, warnings: list[str]) -> list[str]:
    """Of the first worksheet that has a column of files."""
    filled = [sheet for sheet in worksheets(path, MAX_SHEET_BYTES) if "".join(sheet[1]).strip()]
    tables = []
    for sheet in filled:
        with suppress(InputError):
            _find_header(path, sheet[1])
            tables.append(sheet)
    title, lines, remarks = next(iter(tables or filled), ("", [], []))
    warnings += remarks + [f"{path.name}: the worksheet '{title}' is used, not '{other[0]}'" for other in tables[1:]]
    return lines


def _without_fences(lines: list[str]) -> list[str]:
    """Markdown's fences are blanked, and so is the prose after the last one."""
    fences = [number for number, line in enumerate(lines) if _FENCE.match(line)]
    if len(fences) > 1 and not any(sum(map(line.count, "\t|")) for line in lines[fences[-1] :]):
        rest = (cell for line in lines[fences[-1] :] for cell in re.split("[,;]", line))
        lines = lines if any(_names_spectra(cell.strip()) for cell in rest) else lines[: fences[-1]]
    return ["\n" if _FENCE.match(line) else line for line in lines]


def _is_total(cells: list[str], finder: "FileFinder") -> bool:
    filled = list(filter(None, cells))
    return bool(_TOTAL.match(filled[0])) and not any(_names_spectra(cell) or finder.find(cell) for cell in filled)


def read_table(path: Path) -> Table:
    warnings: list[str] = []
    if is_workbook(path):
        lines = _workbook_lines(path, warnings)
    else:
        text = read_text(path, warnings, MAX_SHEET_BYTES).rstrip().rstrip("\x1a")
        lines = _without_fences(io.StringIO(text).readlines())
    if not "".join(lines).strip():
        raise InputError(f"{path} is empty. List the spectrum files in it, under the heading 'file'")
    try:
        header_line, delimiter = _find_header(path, lines)
        (_, headings), *body = _rows(lines[header_line:], delimiter)
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table ({error}). Check its quotation marks") from None
    table, finder = Table(path, headings, _keys(headings), [], warnings), FileFinder(path, ())
    for offset, cells in body:
        line = header_line + offset + 1
        is_comment = bool(cells) and cells[0].startswith("#") and not any(map(_names_spectra, cells[1:]))
        if all(map(_RULER.fullmatch, cells)) or is_comment or _keys(cells) == table.keys:
            continue
        if _is_total(cells, finder):
            warnings.append(f"{path.name}, line {line}: a row of totals is no run, and was left out")
            continue
        if any(cells[len(headings) :]):
            raise table.mistake(line, f"there are more cells than headings. Quote text that holds {delimiter!r}")
        if any(cell.count("\n") and delimiter in cell.partition("\n")[0] + cell.rpartition("\n")[2] for cell in cells):
            raise table.mistake(line, "a quotation mark is not closed. Close or remove it")
        table.rows.append((line, (cells + [""] * len(headings))[: len(headings)]))
    if not table.rows:
        raise InputError(f"{path} has headings but no rows. Add one row for each spectrum file")
    return table


def _names_spectra(cell: str) -> bool:
    return format_suffix(cell) in SPECTRUM_SUFFIXES


def _key(name: str) -> str:
    return _plain(name).casefold()


class FileFinder:
    """Finds a named file beside the sheet or among the downloads, whatever system the sheet was written on."""

    def __init__(self, sheet: Path, downloads: Sequence[Path]) -> None:
        self._folder = sheet.absolute().parent
        self._downloads = {_key(path.name): path for path in downloads}
        self._folders: dict[Path, dict[str, list[Path]]] = {}
        self._downloaded_runs = self._by_run(downloads)

    @staticmethod
    def _by_run(paths: Sequence[Path]) -> dict[str, list[Path]]:
        runs: dict[str, list[Path]] = {}
        spectra = (path for path in paths if _names_spectra(path.name))
        for path in sorted(spectra, key=lambda path: (SPECTRUM_SUFFIXES.index(format_suffix(path.name)), path)):
            runs.setdefault(_key(run_name(path)), []).append(path)
        return runs

    def as_written(self, cell: str) -> Path:
        text = cell.replace("\\", "/")
        return Path.home() / text[2:] if text.startswith("~/") else self._folder / text

    def find(self, cell: str, any_format: bool = False) -> Path | None:
        """With `any_format`, or for a name without extension, a converted file of the same name will do."""
        path = self.as_written(cell)
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            return path
        if _key(path.name) in self._downloads:
            return self._downloads[_key(path.name)]
        if path.parent not in self._folders:
            listed = list(path.parent.glob("*")) if os.path.isdir(path.parent) else []  # noqa: PTH112
            self._folders[path.parent] = self._by_run(listed)
        has_extension = _names_spectra(path.name) or path.suffix.lower() == ".wiff"
        run = _key(run_name(path) if has_extension else path.name)
        namesakes = self._folders[path.parent].get(run, []) + self._downloaded_runs.get(run, [])
        if has_extension and not any_format:
            namesakes = [other for other in namesakes if _key(other.name) == _key(path.name)]
        return namesakes[0] if namesakes else None
