"""Protein sequences as one array of letters, followed by their decoys."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.enzymes import Enzyme
from xlinkflow.compiled import kernel
from xlinkflow.database.alphabet import LETTERS

METHIONINE = LETTERS.index("M")


class ProteinText(NamedTuple):
    """Protein i owns `letters[offsets[i]:offsets[i + 1]]`, with A as 0. The second half of the proteins are decoys."""

    letters: np.ndarray
    offsets: np.ndarray

    def decoy_sequences(self) -> list[str]:
        text = (self.letters + ord("A")).tobytes().decode("ascii")
        return [text[start:stop] for start, stop in pairwise(self.offsets[len(self.offsets) // 2 :])]


def letter_mask(letters: str) -> np.ndarray:
    return np.array([letter in letters for letter in LETTERS])


@kernel
def _reverse(
    targets: np.ndarray, offsets: np.ndarray, cuts_after: np.ndarray, cuts_before: np.ndarray, decoys: np.ndarray
) -> None:
    for protein in range(len(offsets) - 1):
        start, stop = offsets[protein], offsets[protein + 1]
        if stop > start and targets[start] == METHIONINE:
            start += 1
        for position in range(start, stop):
            decoys[position] = targets[start + stop - 1 - position]
        for position in range(start + 1, stop):
            if cuts_after[decoys[position]]:
                decoys[position - 1], decoys[position] = decoys[position], decoys[position - 1]
        for position in range(stop - 1, start, -1):
            if cuts_before[decoys[position - 1]]:
                decoys[position - 1], decoys[position] = decoys[position], decoys[position - 1]


def with_decoys(sequences: Iterable[str], enzyme: Enzyme) -> ProteinText:
    """Reverse each protein, and swap each residue that the enzyme recognises with its neighbour.

    The swap gives decoy peptides the targets' last residues and spread of masses, though not each one's own mass. An
    initial methionine stays first, so that targets and decoys have equally many N-terminal peptides.
    """
    listed = list(sequences)
    targets = np.frombuffer("".join(listed).encode("ascii"), np.uint8) - np.uint8(ord("A"))
    offsets = np.cumsum([0, *map(len, listed)], dtype=np.int64)
    decoys = targets.copy()
    _reverse(targets, offsets, letter_mask(enzyme.cuts_after), letter_mask(enzyme.cuts_before), decoys)
    return ProteinText(np.concatenate((targets, decoys)), np.concatenate((offsets, offsets[1:] + len(targets))))
