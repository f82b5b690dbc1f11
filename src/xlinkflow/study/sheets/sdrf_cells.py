"""What the cells of an SDRF sheet say. Headings may repeat, and a cell is plain text or `KEY=value;KEY=value`."""

from collections.abc import Iterable

from xlinkflow.chemistry.names import fold
from xlinkflow.study.sheets.table import Table

_UNSTATED = ("", "not available", "not applicable")


def cells_under(table: Table, rows: Iterable[list[str]], heading: str) -> list[str]:
    """The different things that these rows state in all columns whose heading starts like this."""
    start = fold(heading)
    columns = [at for at, key in enumerate(table.keys) if key.startswith(start)]
    return list(dict.fromkeys(row[at] for row in rows for at in columns if row[at].lower() not in _UNSTATED))


def pairs_in(cell: str) -> list[tuple[str, str]]:
    """Plain text counts as a name, whose key is NT."""
    parts = (part.partition("=") for part in cell.split(";") if part.strip())
    return [(key.strip().upper(), value.strip()) if equals else ("NT", key.strip()) for key, equals, value in parts]


def names_in(cell: str) -> list[str]:
    return [value for key, value in pairs_in(cell) if key == "NT"]
