"""Modifications: a Unimod name, a formula or a mass, and the sites that take it."""

import html
import re
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from xlinkflow.chemistry.formulas import formula_mass
from xlinkflow.chemistry.names import near_names
from xlinkflow.chemistry.sites import Site, parse_sites
from xlinkflow.errors import InputError

_MASS = re.compile(r"[+-]?\d+(?:[.,]\d*)?")
_NAME_AND_SITES = re.compile(r"(.+?)\s*\(([^()]+)\)")


@dataclass(frozen=True)
class Modification:
    """`needs_missed_cleavage` keeps it off a residue at which the enzyme cut."""

    name: str
    mass: float
    sites: tuple[Site, ...]
    unimod: int | None = None
    needs_missed_cleavage: bool = False

    @property
    def is_label(self) -> bool:
        """An isotope label leaves the side chain free to react."""
        return self.name.startswith("Label:")


def parse_mass(value: str | float) -> float:
    """A number, or the mass of a formula."""
    if not isinstance(value, str):
        return float(value)
    return float(value.replace(",", ".")) if _MASS.fullmatch(value.strip()) else formula_mass(value)


@cache
def _unimod() -> dict[str, tuple[str, int, float]]:
    """Title, record id and mass by lower-case title and by accession, from the copy that pyopenms ships."""
    # pyteomics takes 1.3 s over this file, in every job that needs the chemistry. This takes 0.04 s.
    spec = find_spec("pyopenms")
    assert spec is not None and spec.origin is not None
    text = (Path(spec.origin).parent / "share/OpenMS/CHEMISTRY/unimod.xml").read_text(encoding="utf-8")
    entries = {}
    for block in text.split('<umod:mod title="')[1:]:
        title = html.unescape(block[: block.index('"')])
        record = int(block.partition('record_id="')[2].partition('"')[0])
        mass = float(block.partition("<umod:delta ")[2].partition('mono_mass="')[2].partition('"')[0])
        entries[title.lower()] = entries[f"unimod:{record}"] = (title, record, mass)
    return entries


def parse_modification(text: str) -> Modification:
    """Read `Oxidation (M)`, `Acetyl (Protein N-term)`, `UNIMOD:21 (STY)`, `C2H2O (K)` or `+42.0106 (K)`."""
    found = _NAME_AND_SITES.fullmatch(text.strip())
    if not found:
        raise InputError(f"the modification '{text}' names no sites. Write it like Oxidation (M) or +42.0106 (K)")
    name, sites = found[1], parse_sites(found[2])
    if name.lower() in _unimod():
        title, record, mass = _unimod()[name.lower()]
        return Modification(title, mass, sites, record)
    try:
        return Modification(name, parse_mass(name), sites)
    except InputError:
        hint = near_names(name, (title for title, _, _ in _unimod().values()))
        raise InputError(f"'{name}' in the modification '{text}' is no Unimod name, formula or mass.{hint}") from None
