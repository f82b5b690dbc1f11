"""Monoisotopic masses in Da, of elements, formulas and residues."""

import re

from xlinkflow.errors import InputError

ELEMENTS = {
    "H": 1.00782503207,
    "D": 2.01410177785,
    "2H": 2.01410177785,
    "Li": 7.01600455,
    "B": 11.0093054,
    "C": 12.0,
    "13C": 13.00335483778,
    "N": 14.00307400478,
    "15N": 15.00010889823,
    "O": 15.99491461956,
    "18O": 17.9991610,
    "F": 18.99840322,
    "Na": 22.9897692809,
    "Mg": 23.9850417,
    "Si": 27.9769265325,
    "P": 30.97376163,
    "S": 31.972071,
    "Cl": 34.96885268,
    "K": 38.96370668,
    "Ca": 39.96259098,
    "Fe": 55.9349375,
    "Cu": 62.9295975,
    "Zn": 63.9291422,
    "As": 74.9215965,
    "Br": 78.9183371,
    "Se": 79.9165213,
    "I": 126.904473,
}
_FORMULA_TERM = re.compile(r"\s*(?:\[(\d+[A-Z][a-z]?)\]|([A-Z][a-z]?))(?:\((-?\d+)\)|(-?\d+))?\s*")


def formula_mass(formula: str) -> float:
    """The mass of `C8H10O2`, `H-2O-1`, `H(2) O` or `[13C]6C-6`. D is deuterium; a negative count is a loss."""
    mass, position = 0.0, 0
    while position < len(formula):
        term = _FORMULA_TERM.match(formula, position)
        element = term and (term[1] or term[2])
        if not term or element not in ELEMENTS:
            raise InputError(
                f"cannot read the formula '{formula}' at '{formula[position:]}'. "
                "Write it like C8H10O2, H-2O-1 or [13C]6C-6, or give a mass"
            )
        mass += ELEMENTS[element] * int(term[3] or term[4] or 1)
        position = term.end()
    return mass


PROTON = 1.007276466812
HYDROGEN = ELEMENTS["H"]
WATER = formula_mass("H2O")
AMMONIA = formula_mass("NH3")
CARBON_MONOXIDE = formula_mass("CO")
ISOTOPE_SPACING = ELEMENTS["13C"] - ELEMENTS["C"]
OXYGEN_18_SHIFT = ELEMENTS["18O"] - ELEMENTS["O"]

RESIDUE_FORMULAS = {
    "A": "C3H5NO",
    "C": "C3H5NOS",
    "D": "C4H5NO3",
    "E": "C5H7NO3",
    "F": "C9H9NO",
    "G": "C2H3NO",
    "H": "C6H7N3O",
    "I": "C6H11NO",
    "J": "C6H11NO",
    "K": "C6H12N2O",
    "L": "C6H11NO",
    "M": "C5H9NOS",
    "N": "C4H6N2O2",
    "O": "C12H19N3O2",
    "P": "C5H7NO",
    "Q": "C5H8N2O2",
    "R": "C6H12N4O",
    "S": "C3H5NO2",
    "T": "C4H7NO2",
    "U": "C3H5NOSe",
    "V": "C5H9NO",
    "W": "C11H10N2O",
    "Y": "C9H9NO2",
}
RESIDUES = {letter: formula_mass(formula) for letter, formula in RESIDUE_FORMULAS.items()}


def peptide_mass(sequence: str) -> float:
    """The neutral mass of an unmodified peptide."""
    return WATER + sum(RESIDUES[letter] for letter in sequence)
