"""Random proteins, their tryptic peptides and the places that a linker can take."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS, formula_mass, residue_mass
from xlinkflow.chemistry.linkers import LinkerEnd
from xlinkflow.chemistry.sites import ANY_RESIDUE
from xlinkflow.peaks import gather_ranges

# Rounded natural abundances, in per cent.
_ABUNDANCE = {"A": 8, "C": 1.5, "D": 5.5, "E": 7, "F": 4, "G": 7, "H": 2, "I": 6, "K": 6.5, "L": 9.5}
_ABUNDANCE |= {"M": 2.5, "N": 4, "P": 4.5, "Q": 4, "R": 5.5, "S": 6.5, "T": 5.5, "V": 7, "W": 1, "Y": 3}
CARBAMIDOMETHYL = "C2H3NO"
HOMOLOGUE_IDENTITY = 0.85
SHORTEST, LONGEST, MISSED_CLEAVAGES = 5, 24, 2


def random_sequences(count: int, median_length: int, rng: np.random.Generator) -> list[str]:
    lengths = np.maximum(median_length * rng.lognormal(0, 0.35, count), 60).astype(int)
    weights = np.array(list(_ABUNDANCE.values()))
    letters = np.frombuffer("".join(_ABUNDANCE).encode(), np.uint8)
    text = rng.choice(letters, lengths.sum(), p=weights / weights.sum()).tobytes().decode()
    return ["M" + text[stop - length + 1 : stop] for stop, length in zip(lengths.cumsum(), lengths, strict=True)]


def homologue(sequence: str, rng: np.random.Generator) -> str:
    letters, changed = np.array(list(sequence)), rng.random(len(sequence)) > HOMOLOGUE_IDENTITY
    letters[changed] = rng.choice(letters, changed.sum())
    return "M" + "".join(letters[1:])


def accession(number: int) -> str:
    return f"SIM{number + 1:05d}"


def write_fasta(path: Path, sequences: list[str], first_number: int = 0) -> None:
    entries = (
        f">sp|{accession(number)}|PROT{number + 1}_SIMUL Simulated protein {number + 1}\n{sequence}\n"
        for number, sequence in enumerate(sequences, first_number)
    )
    path.write_text("".join(entries), encoding="utf-8")


class Anchors(NamedTuple):
    """Residues that one end of a linker can take, ascending, each with every peptide that can hold it."""

    residue: np.ndarray
    peptide: np.ndarray

    def draw(self, low: np.ndarray, high: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A random row with its residue in `low:high`, or -1 where there is none."""
        first, stop = np.searchsorted(self.residue, low), np.searchsorted(self.residue, high)
        return np.where(stop > first, first + (rng.random(len(first)) * (stop - first)).astype(int), -1)


@dataclass(frozen=True)
class Proteome:
    """Proteins laid end to end: a residue is its position in `text`, and a peptide the range `start:stop`.

    Proteins from number `listed` on are in the sample but in no FASTA file.
    """

    text: str
    letters: np.ndarray
    protein_offsets: np.ndarray
    listed: int
    mass_before: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    fragility: np.ndarray
    """Two rows, for N- and C-terminal ions: how readily the bond before each residue breaks, in every spectrum."""

    def protein_of(self, residue: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.protein_offsets, residue, side="right") - 1

    def anchors(self, end: LinkerEnd | None) -> Anchors:
        """Without an end, each peptide once, at its first residue."""
        if end is None:
            return Anchors(self.start, np.arange(len(self.start)))
        reactive = np.zeros(len(self.letters), bool)
        for site in end.sites:
            if site.terminus:
                reactive[self.protein_offsets[:-1] if site.terminus == "N" else self.protein_offsets[1:] - 1] = True
            else:
                reactive |= (site.residue == ANY_RESIDUE) | (self.letters == ord(site.residue))
        # Trypsin does not cut after a linked residue.
        cut_there = np.isin(self.letters[self.stop - 1], list(b"KR"))
        offsets, residue = gather_ranges(self.start, self.stop - cut_there)
        peptide = np.repeat(np.arange(len(self.start)), np.diff(offsets))[reactive[residue]]
        residue = residue[reactive[residue]]
        order = np.argsort(residue, kind="stable")
        return Anchors(residue[order], peptide[order])


def digest(sequences: list[str], listed: int, alkylated: bool, rng: np.random.Generator) -> Proteome:
    text = "".join(sequences)
    letters = np.frombuffer(text.encode(), np.uint8)
    offsets = np.cumsum([0, *map(len, sequences)])
    mass_of = np.zeros(128)
    mass_of[[ord(letter) for letter in RESIDUE_LETTERS]] = list(map(residue_mass, RESIDUE_LETTERS))
    mass_of[ord("C")] += formula_mass(CARBAMIDOMETHYL) * alkylated

    cuts = np.union1d(np.flatnonzero(np.isin(letters[:-1], list(b"KR")) & (letters[1:] != ord("P"))) + 1, offsets)
    spans = range(1, MISSED_CLEAVAGES + 2)
    start, stop = np.concatenate([cuts[:-n] for n in spans]), np.concatenate([cuts[n:] for n in spans])
    in_one_protein = stop <= offsets[np.searchsorted(offsets, start, side="right")]
    kept = np.flatnonzero(in_one_protein & (stop - start >= SHORTEST) & (stop - start <= LONGEST))
    kept = kept[np.argsort(start[kept], kind="stable")]

    fragility = rng.lognormal(0, 0.9, (2, len(letters))) * np.where(letters == ord("P"), 4, 1)
    mass_before = np.concatenate(([0], mass_of[letters].cumsum()))
    return Proteome(text, letters, offsets, listed, mass_before, start[kept], stop[kept], fragility)
