"""One byte for each residue, modified or not, and one for each state of a terminus."""

import string
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS, residue_mass
from xlinkflow.chemistry.labels import HEAVY, LABELS, LIGHT, heavy_residue, on_heavy_terminus
from xlinkflow.chemistry.modifications import Modification
from xlinkflow.chemistry.sites import ANY_RESIDUE, Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.errors import InputError

LETTERS = string.ascii_uppercase
ISOMERS = "IJL"
N_END, C_END = 0, 1
UNMODIFIED = 0
"""The code of a free terminus."""


class Residue(NamedTuple):
    """What a code stands for. Isotope labels stay under any other modification."""

    letter: str
    labels: tuple[Modification, ...] = ()
    modification: Modification | None = None

    @property
    def modifications(self) -> tuple[Modification, ...]:
        return (*self.labels, self.modification) if self.modification else self.labels

    @property
    def mass(self) -> float:
        plain = residue_mass(self.letter) if self.letter in RESIDUE_LETTERS else np.nan
        return plain + sum(one.mass for one in self.modifications)

    def with_(self, modification: Modification) -> "Residue":
        """A modification takes the place of one of its own kind: label or other."""
        if modification.is_label:
            return self._replace(labels=(modification,))
        holds_label = modification.name.startswith("Label:")  # such as Label:13C(6)+Acetyl
        return Residue(self.letter, () if holds_label else self.labels, modification)

    def labelled(self, label: str) -> "Residue":
        if label == LIGHT or self.letter not in RESIDUE_LETTERS:
            return self
        lost = self.modification.nitrogens_lost if self.modification else 0
        return self._replace(labels=(*self.labels, *heavy_residue(self.letter, lost)))


class CodeTables(NamedTuple):
    """The alphabet as kernels read it. In the `variable_` tables, 0 means that the modification cannot go there."""

    residue_mass: np.ndarray  # [code]; NaN for B, X and Z
    terminus_mass: np.ndarray  # [terminus code]
    fixed_terminus: np.ndarray  # [end, is the protein's end, letter]
    variable_terminus: np.ndarray  # [modification, end, is the protein's end, letter]
    variable_residue: np.ndarray  # [modification, letter]
    variable_at_cut: np.ndarray  # [modification]: may sit on a residue that the enzyme needed for a cut
    labels: np.ndarray  # the study's, as indices into LABELS
    labelled_residue: np.ndarray  # [label, light code]
    labelled_terminus: np.ndarray  # [label, light terminus code]


def site_letters(site: Site) -> list[int]:
    """The letters, as numbers from 0, that a site stands for."""
    return [
        LETTERS.index(letter) for letter in (RESIDUE_LETTERS if site.residue in ("", ANY_RESIDUE) else site.residue)
    ]


def site_end(site: Site) -> int:
    return N_END if site.terminus == "N" else C_END


class Alphabet:
    """Codes 0 to 25 are A to Z with their fixed modifications."""

    def __init__(self, chemistry: Chemistry) -> None:
        self.residues = [Residue(letter) for letter in LETTERS]
        self.terminus_modifications: list[Modification | None] = [None, *chemistry.fixed, *chemistry.variable]
        variables = len(chemistry.variable)
        fixed_terminus = np.zeros((2, 2, len(LETTERS)), np.uint8)
        variable_terminus = np.zeros((variables, *fixed_terminus.shape), np.uint8)
        variable_residue = np.zeros((variables, len(LETTERS)), np.uint8)

        for code, modification in enumerate(chemistry.fixed, start=1):
            _mark_termini(fixed_terminus, modification, code)
            for letter in _side_chains(modification):
                self.residues[letter] = self.residues[letter].with_(modification)
        for number, modification in enumerate(chemistry.variable):
            _mark_termini(variable_terminus[number], modification, 1 + len(chemistry.fixed) + number)
            for letter in _side_chains(modification):
                code = self._code(self.residues[letter].with_(modification))
                variable_residue[number, letter] = code * (code != letter)

        labels = np.array([LABELS.index(label) for label in chemistry.labels], np.uint8)
        labelled_residue, labelled_terminus = self._add_labels(labels)
        # A fixed modification is absent where a linker took its place, so each residue also has a bare code.
        self.bare_codes = np.array([self._code(residue._replace(modification=None)) for residue in self.residues])
        self.letters = [residue.letter for residue in self.residues]
        self.tables = CodeTables(
            np.array([residue.mass for residue in self.residues]),
            np.array([modification.mass if modification else 0.0 for modification in self.terminus_modifications]),
            fixed_terminus,
            variable_terminus,
            variable_residue,
            np.array([not modification.needs_missed_cleavage for modification in chemistry.variable], np.bool_),
            labels,
            labelled_residue,
            labelled_terminus,
        )

    def _code(self, residue: Residue) -> int:
        if residue not in self.residues:
            if len(self.residues) > np.iinfo(np.uint8).max:
                raise InputError("the variable modifications make over 256 kinds of residue. Give them fewer sites")
            self.residues.append(residue)
        return self.residues.index(residue)

    def _add_labels(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        light, termini = list(self.residues), self.terminus_modifications
        residue_codes = np.zeros((len(LABELS), len(light)), np.uint8)
        terminus_codes = np.tile(np.arange(len(termini), dtype=np.uint8), (len(LABELS), 1))
        for label in labels:
            residue_codes[label] = [self._code(residue.labelled(LABELS[label])) for residue in light]
        if LABELS.index(HEAVY) in labels:
            for code, modification in enumerate(list(termini)):
                if modification and modification.nitrogens_lost:
                    terminus_codes[LABELS.index(HEAVY), code] = len(termini)
                    termini.append(on_heavy_terminus(modification))
        return residue_codes, terminus_codes

    def exchanged_codes(self) -> np.ndarray:
        """[code, letter]: the code of equal mass if that letter stood there, as I can for L; -1 if there is none."""
        codes = {residue: code for code, residue in enumerate(self.residues)}
        table = np.full((len(self.residues), len(LETTERS)), -1)
        for code, residue in enumerate(self.residues):
            for letter in ISOMERS if residue.letter in ISOMERS else residue.letter:
                table[code, LETTERS.index(letter)] = codes.get(residue._replace(letter=letter), -1)
        return table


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
