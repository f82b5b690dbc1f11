"""Monoisotopic masses in Da of formulas, residues and peptides, from pyteomics.

Its import would take half a second of nearly every job, so its answers are kept beside the compiled kernels.
"""

import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

from xlinkflow.chemistry.masses import CARBON_13, NITROGEN, WATER
from xlinkflow.errors import InputError
from xlinkflow.kernel_cache import preferred_root

RESIDUE_LETTERS = tuple("ACDEFGHIJKLMNOPQRSTUVWY")

# Not every element: `Ac` or `Pr` is a misspelt modification far more often than a rare metal.
_ATOMS = "H|D|Li|B|C|N|O|F|Na|Mg|Si|P|S|Cl|K|Ca|Fe|Cu|Zn|As|Br|Se|I"
_TERM = re.compile(rf"\s*(?:\[(2H|13C|15N|18O)\]|({_ATOMS})(?![a-z]))(?:\((-?\d+)\)|(-?\d+))?\s*")
_ISOTOPES = {"D": "H[2]", "2H": "H[2]", "13C": "C[13]", "15N": "N[15]", "18O": "O[18]"}
# pyteomics rounds these to ten decimals. The eleventh keeps scores the same from release to release.
_UNROUNDED = {"H[2]": 2.01410177785, "C[13]": CARBON_13, "N": NITROGEN, "N[15]": 15.00010889823}


@cache
def _from_pyteomics() -> dict[str, dict[str, Any]]:
    """The mass of each atom, and the atoms of each residue."""
    atoms = [_ISOTOPES.get(name, name) for name in (*_ATOMS.split("|"), *_ISOTOPES)]
    path = (
        preferred_root()
        / f"pyteomics-{version('pyteomics')}-{zlib.crc32(repr((atoms, RESIDUE_LETTERS)).encode())}.json"
    )
    with suppress(OSError, ValueError):
        return dict(json.loads(path.read_bytes()))
    from pyteomics.mass import calculate_mass, std_aa_comp

    answers = {
        "atoms": {atom: calculate_mass(composition={atom: 1}) for atom in atoms},
        "residues": {letter: dict(std_aa_comp[letter]) for letter in RESIDUE_LETTERS},
    }
    with suppress(OSError):
        (partial := path.with_suffix(f".{os.getpid()}")).write_text(json.dumps(answers))
        partial.replace(path)
    return answers


def _atom_mass(atom: str) -> float:
    return _UNROUNDED.get(atom) or float(_from_pyteomics()["atoms"][atom])


def _terms(formula: str) -> Iterator[tuple[str, int]]:
    position = 0
    while position < len(formula):
        term = _TERM.match(formula, position)
        if not term:
            raise InputError(
                f"cannot read the formula '{formula}' at '{formula[position:]}'. "
                "Write it like C8H10O2, H-2O-1 or [13C]6C-6, or give a mass"
            )
        yield _ISOTOPES.get(term[1] or term[2], term[2]), int(term[3] or term[4] or 1)
        position = term.end()


def formula_mass(formula: str) -> float:
    """The mass of `C8H10O2`, `H-2O-1`, `H(2) O` or `[13C]6C-6`. D is deuterium; a negative count is a loss."""
    return sum((_atom_mass(atom) * count for atom, count in _terms(formula)), 0.0)


def elements(formula: str) -> Counter[str]:
    """The atoms of each element, whatever their isotope."""
    counts: Counter[str] = Counter()
    for atom, count in _terms(formula):
        counts[atom.partition("[")[0]] += count
    return counts


def residue_formula(letter: str) -> str:
    return "".join(f"{atom}{count}" for atom, count in sorted(_from_pyteomics()["residues"][letter].items()))


@cache
def residue_mass(letter: str) -> float:
    return formula_mass(residue_formula(letter))


def peptide_mass(sequence: str) -> float:
    """The neutral mass of an unmodified peptide."""
    return WATER + sum(map(residue_mass, sequence))
