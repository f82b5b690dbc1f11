"""Reading a structure file, and finding which protein residue each C-alpha atom belongs to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import gemmi
import numpy as np

from xlinkflow.errors import InputError
from xlinkflow.textfiles import read_text

WORD_LENGTH = 5
"""A chain is aligned only with proteins that share a word of this length with it."""
MIN_ALIGNED_RESIDUES = 20
NEIGHBOUR_ANGSTROM = 4.5
"""Consecutive C-alpha atoms are 3.8 angstroms apart; a wider step means that residues are missing."""


@dataclass(frozen=True)
class Chain:
    """The residues that have a C-alpha atom. `labels` are the file's own numbers, with insertion codes."""

    name: str
    sequence: str
    labels: list[str]
    coordinates: np.ndarray
    b_factors: np.ndarray


@dataclass(frozen=True)
class Placement:
    """A chain as a copy of a protein. `rows[i]` is the chain's row for protein residue i + 1, or -1."""

    chain: Chain
    accession: str
    identity: float
    rows: np.ndarray

    def coordinates(self, positions: np.ndarray) -> np.ndarray:
        """C-alpha coordinates of these 1-based protein positions, NaN where there are none."""
        rows = self.rows[positions - 1]
        return np.where(rows[:, None] >= 0, self.chain.coordinates[rows], np.nan)


def is_mmcif(text: str) -> bool:
    return re.match(r"(?:\s|#.*\n)*+data_", text, re.IGNORECASE) is not None


def read_structure(path: Path) -> gemmi.Structure:
    text = read_text(path)
    try:
        if is_mmcif(text):
            return gemmi.make_structure_from_block(gemmi.cif.read_string(text)[0])
        return gemmi.read_pdb_string(text)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path}: not a readable PDB or mmCIF file ({error}). Download or save it again") from error


def first_model_text(path: Path) -> str:
    """The file's text, cut down to the model that is measured if it has several."""
    text, structure = read_text(path), read_structure(path)
    if len(structure) <= 1:
        return text
    del structure[1:]
    return structure.make_mmcif_document().as_string() if is_mmcif(text) else structure.make_pdb_string()


def read_chains(path: Path) -> list[Chain]:
    """The protein chains of the first model of a PDB or mmCIF file."""
    structure = read_structure(path)
    structure.merge_chain_parts()
    chains = [_protein_chain(chain) for chain in structure[0]] if len(structure) else []
    if not any(chains):
        raise InputError(f"{path}: holds no protein with C-alpha coordinates. Give a PDB or mmCIF file of a protein")
    return [chain for chain in chains if chain]


def _protein_chain(chain: gemmi.Chain) -> Chain | None:
    letters, labels, atoms = [], [], []
    for residue in chain.first_conformer():
        known = gemmi.find_tabulated_residue(residue.name)
        atom = residue.find_atom("CA", "*")
        if atom and (known.is_amino_acid() or (not known.found() and residue.find_atom("N", "*"))):
            letters.append(known.one_letter_code.upper().strip() or "X")
            labels.append(f"{residue.seqid.num}{residue.seqid.icode.strip()}")
            atoms.append([*atom.pos.tolist(), atom.b_iso])
    if not atoms:
        return None
    table = np.array(atoms)
    return Chain(chain.name, "".join(letters), labels, table[:, :3], table[:, 3])


def place_chains(chains: list[Chain], sequences: Mapping[str, str], min_identity: float) -> list[Placement]:
    """Every chain on every protein that it matches. Residue numbers in the file play no part."""
    chains_with_word: dict[str, set[int]] = {}
    for number, chain in enumerate(chains):
        for word in _words(chain.sequence):
            chains_with_word.setdefault(word, set()).add(number)
    placements = []
    for accession, sequence in sequences.items():
        related = {number for word in _words(sequence) for number in chains_with_word.get(word, ())}
        for number in sorted(related):
            placement = _align(chains[number], accession, sequence)
            long_enough = min(MIN_ALIGNED_RESIDUES, 0.8 * len(sequence), 0.8 * len(chains[number].sequence))
            if placement.identity >= min_identity and (placement.rows >= 0).sum() >= long_enough:
                placements.append(placement)
    return _without_lesser_homologues(placements)


def _without_lesser_homologues(placements: list[Placement]) -> list[Placement]:
    """A stretch of chain belongs to the proteins that it matches best, not also to their paralogues."""

    def outdone(one: Placement, other: Placement) -> bool:
        if other.chain is not one.chain or other.identity <= one.identity:
            return False
        return bool(np.isin(one.rows[one.rows >= 0], other.rows).mean() > 0.5)

    return [one for one in placements if not any(outdone(one, other) for other in placements)]


def _words(sequence: str) -> set[str]:
    return {sequence[start : start + WORD_LENGTH] for start in range(len(sequence) - WORD_LENGTH + 1)}


def _align(chain: Chain, accession: str, sequence: str) -> Placement:
    # Gaps are free at the chain's ends and breaks, which settles where a missing loop lies among repeated residues.
    scoring = gemmi.AlignmentScoring()
    scoring.match, scoring.mismatch, scoring.gapo, scoring.gape = 4, -4, -16, -1
    steps = np.linalg.norm(np.diff(chain.coordinates, axis=0), axis=1)
    gap_opening = [0, *np.where(steps > NEIGHBOUR_ANGSTROM, 0, scoring.gapo).tolist(), 0]
    cigar = gemmi.align_string_sequences(list(sequence), list(chain.sequence), gap_opening, scoring).cigar_str()
    columns = np.array(list("".join(kind * int(count) for count, kind in re.findall(r"(\d+)([MID])", cigar))))
    residues = (np.cumsum(columns != "D") - 1)[columns == "M"]
    chain_rows = (np.cumsum(columns != "I") - 1)[columns == "M"]
    same = np.array(list(sequence))[residues] == np.array(list(chain.sequence))[chain_rows]
    rows = np.full(len(sequence), -1)
    if not same.any():
        return Placement(chain, accession, 0.0, rows)
    core = _best_stretch(same, after_gap=np.diff(chain_rows, prepend=chain_rows[0]) > 1)
    rows[residues[core]] = chain_rows[core]
    return Placement(chain, accession, float(same[core].mean()), rows)


def _best_stretch(same: np.ndarray, after_gap: np.ndarray) -> slice:
    """The highest-scoring run of aligned residues: tags and fusion partners at the ends fall outside it."""
    totals = np.concatenate(([0], np.cumsum(np.where(same, 1, -1) - 3 * after_gap)))
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    if stop == 0:
        return slice(None)
    return slice(stop - int(np.argmin(totals[stop::-1])), stop)
