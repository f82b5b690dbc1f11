"""Digestion into distinct peptides, each with every place at which it occurs."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.enzymes import Enzyme
from xlinkflow.chemistry.formulas import RESIDUE_LETTERS
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.compiled import kernel
from xlinkflow.database.alphabet import C_END, ISOMERS, LETTERS, N_END
from xlinkflow.database.decoys import METHIONINE, ProteinText, letter_mask

BORDERS = 3
AT_OWN_CUT, AT_OTHER_CUT, AT_PROTEIN_END = range(BORDERS)
"""What ends a peptide: a cut for which the enzyme needed that residue, so that it cannot have been linked; a cut
that owes nothing to it; or the end of the protein. Each allows all that the one before does."""

_OCCURRENCE = np.dtype(
    [
        ("protein", "i4"),
        ("start", "i4"),
        ("peptide", "i4"),
        ("length", "u1"),
        ("missed_cleavages", "u1"),
        ("n_border", "u1"),
        ("c_border", "u1"),
    ],
    align=True,
)
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HASH_FOLD = np.uint64(29)


class Peptides(NamedTuple):
    """Sequences equal but for I, J and L are one peptide. `first` holds its first occurrence, with the freest borders
    of all; where the chemistry tells those residues apart, it holds one for each spelling.

    Peptide i occurs in `proteins[offsets[i]:offsets[i + 1]]`, ascending, at the 1-based `starts`, between `borders`.
    There a decoy has its target's number; in `first` it has its own.
    """

    first: np.ndarray
    offsets: np.ndarray
    proteins: np.ndarray
    starts: np.ndarray
    borders: np.ndarray  # [occurrence, end]


class _Rules(NamedTuple):
    cuts: np.ndarray  # [letter before, letter after]
    borders: np.ndarray  # [peptide end, letter before, letter after]
    identity: np.ndarray  # [letter]: equal for letters that count as one; 0 for letters with no mass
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
                        entry.n_border = entry.c_border = AT_PROTEIN_END
                        if not starts_protein:
                            entry.n_border = rules.borders[N_END, letters[start - 1], letters[start]]
                        if stop < end:
                            entry.c_border = rules.borders[C_END, letters[stop - 1], letters[stop]]
                        hashes[count] = digest
                    count += 1
                missed += stops_at_cut
    return count


def tells_isomers_apart(chemistry: Chemistry) -> bool:
    """Whether a linker or a modification names I or L."""
    ends = [end.sites + end.minor_sites for linker in chemistry.linkers for end in linker.ends]
    groups = [*ends, *(modification.sites for modification in chemistry.fixed + chemistry.variable)]
    return any(site.residue in set(ISOMERS) for sites in groups for site in sites)


def _borders(enzyme: Enzyme) -> tuple[np.ndarray, np.ndarray]:
    """Where the enzymes cut, and what each bond is to the residue that it leaves first, or last, in a peptide."""
    cuts, spared = np.zeros((len(LETTERS),) * 2, np.bool_), np.zeros((2, len(LETTERS), len(LETTERS)), np.bool_)
    for before, after in enzyme.rules:
        own = np.outer(letter_mask(before), letter_mask(after))
        cuts |= own
        spared[N_END] |= own & (len(after) >= len(before))
        spared[C_END] |= own & (len(before) >= len(after))
    return cuts, np.where(cuts & ~spared, AT_OWN_CUT, AT_OTHER_CUT).astype(np.uint8)


def _occurrences(text: ProteinText, chemistry: Chemistry, alike: str) -> tuple[np.ndarray, np.ndarray]:
    """Each with a hash of its sequence, in which the letters of `alike` count as one."""
    same = [ord("L" if letter in alike else letter) if letter in RESIDUE_LETTERS else 0 for letter in LETTERS]
    limits = chemistry.missed_cleavages, chemistry.min_length, chemistry.max_length, chemistry.semi_specific
    cuts, borders = _borders(chemistry.enzyme)
    rules = _Rules(cuts, borders, np.array(same, np.uint64), *limits)
    count = _cut(text, rules, np.zeros(0, _OCCURRENCE), np.zeros(0, np.uint64))
    found, hashes = np.zeros(count, _OCCURRENCE), np.zeros(count, np.uint64)
    _cut(text, rules, found, hashes)
    return found, hashes


def _changes(values: np.ndarray) -> np.ndarray:
    is_first = np.ones(len(values), np.bool_)
    is_first[1:] = values[1:] != values[:-1]
    return is_first


def digest(text: ProteinText, chemistry: Chemistry) -> Peptides:
    """Digest with and without each initial methionine. A decoy peptide that equals a target is dropped."""
    found, hashes = _occurrences(text, chemistry, ISOMERS)
    # Among ten million peptides, two share a 64-bit hash in about one database of 400,000.
    order = np.argsort(hashes, kind="stable")
    found, is_first = found.take(order), _changes(hashes[order])
    spellings = _occurrences(text, chemistry, "")[1][order] if tells_isomers_apart(chemistry) else None
    del order, hashes

    targets = len(text.offsets) // 2
    is_decoy = found["protein"] >= targets
    kept = is_decoy == is_decoy[is_first][np.cumsum(is_first) - 1]
    found, is_first = found.compress(kept), is_first[kept]
    found["peptide"] = np.cumsum(is_first) - 1
    offsets = np.append(np.flatnonzero(is_first), len(found))
    grouped, firsts = found, offsets[:-1]
    if spellings is not None:
        order = np.argsort(spellings[kept], kind="stable")
        grouped, firsts = found.take(order), np.flatnonzero(_changes(spellings[kept][order]))
    first = grouped.take(firsts)
    if chemistry.enzyme.is_unspecific:
        first["missed_cleavages"] = 0
    for border in ("n_border", "c_border"):
        first[border] = np.maximum.reduceat(grouped[border], firsts)
    borders = np.column_stack((found["n_border"], found["c_border"]))
    return Peptides(first, offsets, found["protein"] % np.int32(targets), found["start"] + 1, borders)
