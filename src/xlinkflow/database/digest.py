"""Digestion into distinct peptides, each with every place at which it occurs."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.formulas import RESIDUE_LETTERS
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.compiled import kernel
from xlinkflow.database.alphabet import LETTERS
from xlinkflow.database.decoys import METHIONINE, ProteinText, letter_mask

_OCCURRENCE = np.dtype(
    [
        ("protein", "i4"),
        ("start", "i4"),
        ("length", "u1"),
        ("missed_cleavages", "u1"),
        ("starts_protein", "?"),
        ("ends_protein", "?"),
    ],
    align=True,
)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HASH_FOLD = np.uint64(29)


class Peptides(NamedTuple):
    """`first` holds each peptide's first occurrence, with the flags of all. Sequences equal but for I, J and L are one.

    Peptide i occurs in `proteins[offsets[i]:offsets[i + 1]]`, ascending, at the 1-based `starts`. There a decoy has
    its target's number; in `first` it has its own.
    """

    first: np.ndarray
    offsets: np.ndarray
    proteins: np.ndarray
    starts: np.ndarray


class _Rules(NamedTuple):
    cuts: np.ndarray  # [letter before, letter after]
    identity: np.ndarray  # [letter]: equal for I, J and L; 0 for letters with no mass
    missed_cleavages: int
    min_length: int
    max_length: int
    semi_specific: bool


@kernel
def _cut(text: ProteinText, rules: _Rules, found: np.ndarray, hashes: np.ndarray) -> int:
    """Count the occurrences, and write those that fit."""
    letters, count = text.letters, 0
    for protein in range(len(text.offsets) - 1):
        begin, end = text.offsets[protein], text.offsets[protein + 1]
        for start in range(begin, end):
            starts_protein = start == begin or (start == begin + 1 and letters[begin] == METHIONINE)
            starts_at_cut = starts_protein or rules.cuts[letters[start - 1], letters[start]]
            if not (starts_at_cut or rules.semi_specific):
                continue
            digest, missed = np.uint64(0), 0
            for stop in range(start + 1, min(start + rules.max_length, end) + 1):
                identity = rules.identity[letters[stop - 1]]
                if identity == 0 or missed > rules.missed_cleavages:
                    break
                digest = (digest + identity) * _HASH_MULTIPLIER
                digest ^= digest >> _HASH_FOLD
                stops_at_cut = stop == end or rules.cuts[letters[stop - 1], letters[stop]]
                if stop - start >= rules.min_length and (stops_at_cut or (rules.semi_specific and starts_at_cut)):
                    if count < len(found):
                        entry = found[count]
                        entry.protein, entry.start, entry.length = protein, start - begin, stop - start
                        entry.missed_cleavages = missed
                        entry.starts_protein, entry.ends_protein = starts_protein, stop == end
                        hashes[count] = digest
                    count += 1
                missed += stops_at_cut
    return count


def _rules(chemistry: Chemistry) -> _Rules:
    cuts = np.any([np.outer(letter_mask(before), letter_mask(after)) for before, after in chemistry.enzyme.rules], 0)
    same = [ord("L" if letter in "IJ" else letter) if letter in RESIDUE_LETTERS else 0 for letter in LETTERS]
    return _Rules(
        cuts,
        np.array(same, np.uint64),
        chemistry.missed_cleavages,
        chemistry.min_length,
        chemistry.max_length,
        chemistry.semi_specific,
    )


def digest(text: ProteinText, chemistry: Chemistry) -> Peptides:
    """Digest with and without each initial methionine. A decoy peptide that equals a target is dropped."""
    rules = _rules(chemistry)
    count = _cut(text, rules, np.zeros(0, _OCCURRENCE), np.zeros(0, np.uint64))
    found, hashes = np.zeros(count, _OCCURRENCE), np.zeros(count, np.uint64)
    _cut(text, rules, found, hashes)

    # Among ten million peptides, two share a 64-bit hash in about one database of 400,000.
    order = np.argsort(hashes, kind="stable")
    found, hashes = found.take(order), hashes[order]
    is_first = np.ones(count, np.bool_)
    is_first[1:] = hashes[1:] != hashes[:-1]
    del order, hashes

    targets = len(text.offsets) // 2
    is_decoy = found["protein"] >= targets
    kept = is_decoy == is_decoy[is_first][np.cumsum(is_first) - 1]
    found, firsts = found.compress(kept), np.flatnonzero(is_first[kept])
    first = found.take(firsts)
    if chemistry.enzyme.is_unspecific:
        first["missed_cleavages"] = 0
    for flag in ("starts_protein", "ends_protein"):
        first[flag] = np.logical_or.reduceat(found[flag], firsts)
    return Peptides(first, np.append(firsts, len(found)), found["protein"] % np.int32(targets), found["start"] + 1)
