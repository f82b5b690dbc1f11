"""Reading the cells of result tables."""

import json
from collections import namedtuple
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, NamedTuple

import pandas as pd

from xlinkflow.distinct import map_distinct, numbered
from xlinkflow.lazy import LazyTable


class PlacedModification(NamedTuple):
    """`position` is 1-based; 0 is the N-terminus, and the peptide's length plus 1 its C-terminus."""

    position: int
    name: str
    mass: float
    unimod: int | None


@lru_cache(maxsize=65536)
def modifications(cell: str) -> tuple[PlacedModification, ...]:
    return tuple(PlacedModification(*entry) for entry in json.loads(cell or "[]"))


def residue_of(position: int, peptide: str) -> int:
    """The residue that holds a position, for formats that know no termini."""
    return min(max(position, 1), len(peptide))


def mass_shifts(peptide: str, cell: str) -> dict[int, float]:
    """The mass added to each modified residue."""
    shifts: dict[int, float] = {}
    for modification in modifications(cell):
        residue = residue_of(modification.position, peptide)
        shifts[residue] = shifts.get(residue, 0.0) + modification.mass
    return shifts


def with_masses(peptide: str, cell: str, template: str) -> str:
    """The peptide with each modified residue followed by its mass shift, formatted by `template`."""
    letters = list(peptide)
    for residue, mass in mass_shifts(peptide, cell).items():
        letters[residue - 1] += template.format(mass)
    return "".join(letters)


def modified_peptides(matches: pd.DataFrame, side: str, template: str) -> pd.Series:
    cells = matches[f"peptide_{side}"], matches[f"mods_{side}"]
    return map_distinct(partial(with_masses, template=template), "str", *cells)


def scan_numbers(matches: pd.DataFrame | LazyTable) -> pd.Series:
    """Scan numbers where they tell all spectra of a run apart; in other runs, 1-based positions in the file."""
    scans, runs = matches["scan"], pd.Series(numbered(matches["run"]), matches.index)
    unusable = (scans < 1) | pd.Index(numbered(runs, scans)).duplicated()
    return scans.where(~runs.isin(runs[unusable]), matches["spectrum_index"] + 1)


def rows(table: pd.DataFrame | LazyTable, columns: str) -> Iterator[Any]:
    """Named tuples of the space-separated `columns`; many times faster than `itertuples` on Arrow strings."""
    names = columns.split()
    row = namedtuple("row", names)  # type: ignore[misc]
    for part in LazyTable.of(table).only(names).parts():
        yield from map(row, *(part[name].tolist() for name in names))
