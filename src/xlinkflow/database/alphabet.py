"""One byte for each residue, modified or not, and one for each state of a terminus."""

import string
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS, residue_mass
from xlinkflow.chemistry.modifications import Modification
from xlinkflow.chemistry.sites import ANY_RESIDUE, Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.errors import InputError

LETTERS = string.ascii_uppercase
N_END, C_END = 0, 1
UNMODIFIED = 0
"""The code of a free terminus."""


class CodeTables(NamedTuple):
    """The alphabet as kernels read it. In the `variable_` tables, 0 means that the modification cannot go there."""

    residue_mass: np.ndarray  # [code]; NaN for B, X and Z
    terminus_mass: np.ndarray  # [terminus code]
    fixed_terminus: np.ndarray  # [end, is the protein's end, letter]
    variable_terminus: np.ndarray  # [modification, end, is the protein's end, letter]
    variable_residue: np.ndarray  # [modification, letter]
    variable_at_cut: np.ndarray  # [modification, end, letter]: may sit on that residue where the enzyme cut


def site_letters(site: Site) -> list[int]:
    """The letters, as numbers from 0, that a site stands for."""
    return [
        LETTERS.index(letter) for letter in (RESIDUE_LETTERS if site.residue in ("", ANY_RESIDUE) else site.residue)
    ]


def site_end(site: Site) -> int:
    return N_END if site.terminus == "N" else C_END


class Alphabet:
    """Codes 0 to 25 are A to Z with their fixed modification. A variable modification takes the fixed one's place."""

    def __init__(self, chemistry: Chemistry) -> None:
        self.letters = list(LETTERS)
        self.residue_modifications: list[Modification | None] = [None] * len(LETTERS)
        self.terminus_modifications: list[Modification | None] = [None, *chemistry.fixed, *chemistry.variable]
        variables = len(chemistry.variable)
        fixed_terminus = np.zeros((2, 2, len(LETTERS)), np.uint8)
        variable_terminus = np.zeros((variables, *fixed_terminus.shape), np.uint8)
        variable_residue = np.zeros((variables, len(LETTERS)), np.uint8)
        variable_at_cut = np.ones((variables, 2, len(LETTERS)), np.bool_)

        for code, modification in enumerate(chemistry.fixed, start=1):
            _mark_termini(fixed_terminus, modification, code)
            for letter in _side_chains(modification):
                self.residue_modifications[letter] = modification
        for number, modification in enumerate(chemistry.variable):
            _mark_termini(variable_terminus[number], modification, 1 + len(chemistry.fixed) + number)
            for letter in _side_chains(modification):
                variable_residue[number, letter] = self._add(LETTERS[letter], modification)
            if modification.needs_missed_cleavage:
                variable_at_cut[number, N_END] = [letter not in chemistry.enzyme.cuts_before for letter in LETTERS]
                variable_at_cut[number, C_END] = [letter not in chemistry.enzyme.cuts_after for letter in LETTERS]

        # A fixed modification is absent where a linker took its place, so each such residue also has a bare code.
        bare = {
            code: self._add(LETTERS[code], None)
            for code, modification in enumerate(self.residue_modifications[: len(LETTERS)])
            if modification and not modification.is_label
        }
        self.bare_codes = np.array([bare.get(code, code) for code in range(len(self.letters))])
        plain_mass = np.array(
            [residue_mass(letter) if letter in RESIDUE_LETTERS else np.nan for letter in self.letters]
        )
        self.tables = CodeTables(
            plain_mass + _masses(self.residue_modifications),
            _masses(self.terminus_modifications),
            fixed_terminus,
            variable_terminus,
            variable_residue,
            variable_at_cut,
        )

    def _add(self, letter: str, modification: Modification | None) -> int:
        if len(self.letters) > np.iinfo(np.uint8).max:
            raise InputError("the variable modifications make over 256 kinds of residue. Give them fewer sites")
        self.letters.append(letter)
        self.residue_modifications.append(modification)
        return len(self.letters) - 1


def _masses(modifications: list[Modification | None]) -> np.ndarray:
    return np.array([modification.mass if modification else 0.0 for modification in modifications])


def _side_chains(modification: Modification) -> list[int]:
    return sorted({letter for site in modification.sites if not site.terminus for letter in site_letters(site)})


def _mark_termini(table: np.ndarray, modification: Modification, code: int) -> None:
    for site in modification.sites:
        if site.terminus:
            cells = table[site_end(site)]
            letters = site_letters(site)
            # At the protein's end, a modification meant for it wins over one for every peptide.
            cells[1, letters] = code if site.protein_only else np.where(cells[1, letters], cells[1, letters], code)
            if not site.protein_only:
                cells[0, letters] = code
