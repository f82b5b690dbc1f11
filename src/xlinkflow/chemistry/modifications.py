"""Modifications: a Unimod name, a formula or a mass, and the sites that take it."""

import html
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from xlinkflow.chemistry.formulas import elements, formula_mass
from xlinkflow.chemistry.names import near_names
from xlinkflow.chemistry.sites import Site, parse_sites
from xlinkflow.errors import InputError

_MASS = re.compile(r"[+-]?\d+(?:[.,]\d*)?")
_UNIMOD_TERM = re.compile(r"\d*([A-Za-z]+)(?:\((-?\d+)\))?")
_LABEL_MATCH_DA = 0.001
_NAME_AND_SITES = re.compile(r"(.+?)\s*\(([^()]+)\)")


@dataclass(frozen=True)
class Modification:
    """`needs_missed_cleavage` keeps it off a residue at which the enzyme cut.

    A label only exchanges isotopes, so its residue is still free to react. `nitrogens_lost` are the residue's own.
    """

    name: str
    mass: float
    sites: tuple[Site, ...]
    unimod: int | None = None
    needs_missed_cleavage: bool = False
    is_label: bool = False
    nitrogens_lost: int = 0


def parse_mass(value: str | float) -> float:
    """A number, or the mass of a formula."""
    if not isinstance(value, str):
        return float(value)
    return float(value.replace(",", ".")) if _MASS.fullmatch(value.strip()) else formula_mass(value)


def _of_elements(name: str, mass: float, unimod: int | None, atoms: Counter[str]) -> Modification:
    is_label = mass != 0 and not any(atoms.values())
    return Modification(name, mass, (), unimod, is_label=is_label, nitrogens_lost=max(-atoms["N"], 0))


def vocabulary_text(name: str) -> str:
    """A file that pyopenms ships, without the cost of importing it."""
    spec = find_spec("pyopenms")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "share/OpenMS/CHEMISTRY" / name).read_text(encoding="utf-8")


@cache
def _unimod_entries() -> dict[str, str]:
    """The text of each, by lower-case title and by accession. Most jobs read only two of them."""
    # pyteomics takes 1.3 s over this file, in every job that needs the chemistry.
    entries = {}
    for text in vocabulary_text("unimod.xml").split("<umod:mod ")[1:]:
        entries[_attribute(text, "title").lower()] = entries[f"unimod:{_attribute(text, 'record_id')}"] = text
    return entries


def _attribute(text: str, name: str) -> str:
    start = text.index(f'{name}="') + len(name) + 2
    return html.unescape(text[start : text.index('"', start)])


@cache
def _unimod(key: str) -> Modification:
    """With no sites."""
    text, atoms = _unimod_entries()[key], Counter[str]()
    delta = text.partition("<umod:delta ")[2]
    for element, count in _UNIMOD_TERM.findall(_attribute(delta, "composition")):
        atoms[element] += int(count or 1)
    mass, record = float(_attribute(delta, "mono_mass")), int(_attribute(text, "record_id"))
    return _of_elements(_attribute(text, "title"), mass, record, atoms)


def _without_sites(name: str) -> Modification:
    if name.lower() in _unimod_entries():
        return _unimod(name.lower())
    mass = parse_mass(name)
    if not _MASS.fullmatch(name):
        return _of_elements(name, mass, None, elements(name))
    # A bare mass is a label if Unimod knows it as one, to the decimals that were typed.
    decimals = len(name.replace(",", ".").partition(".")[2])
    reach = max(_LABEL_MATCH_DA, 0.5 * 10**-decimals) if decimals > 1 else _LABEL_MATCH_DA
    alike = [one for one in map(_unimod, _unimod_entries()) if abs(one.mass - mass) <= reach]
    nearest = min(alike, key=lambda one: abs(one.mass - mass), default=Modification(name, mass, ()))
    return replace(nearest, name=name, mass=mass, unimod=None)


def parse_modification(text: str) -> Modification:
    """Read `Oxidation (M)`, `Acetyl (Protein N-term)`, `UNIMOD:21 (STY)`, `C2H2O (K)` or `+42.0106 (K)`."""
    found = _NAME_AND_SITES.fullmatch(text.strip())
    if not found:
        raise InputError(f"the modification '{text}' names no sites. Write it like Oxidation (M) or +42.0106 (K)")
    name, sites = found[1], parse_sites(found[2])
    try:
        return replace(_without_sites(name), sites=sites)
    except InputError:
        hint = near_names(name, (_unimod(key).name for key in _unimod_entries()))
        raise InputError(f"'{name}' in the modification '{text}' is no Unimod name, formula or mass.{hint}") from None
