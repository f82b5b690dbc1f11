"""Other programs' decoys in a FASTA file, known by their name or by being another entry reversed or shuffled."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

# REV_ and RAN_ also start the names of real proteins, but only the first has always been set aside.
_MARK = re.compile(
    r"^(?:[#$]*(?:decoy|reversed?|shuffled?|random|scrambled?)[_:#|.-]|rev_|rev[:|]|xxx_|##)"
    r"|[_:#|.-](?:decoy|reversed?|shuffled)$",
    re.IGNORECASE,
)
_MIN_RESIDUES = 20
"""Shorter entries, as in a peptide library, may hold the same residues by design."""
_WORD = 3
_MAX_RELATIVES = 20
_SYSTEMATIC_SHARE = 0.4


class Entry(NamedTuple):
    accession: str
    header: str
    sequence: str
    entrapment: bool


def is_marked(header: str, accession: str) -> bool:
    return any(_MARK.search(name) for name in (header.partition(" ")[0], accession))


def _residue_counts(sequence: str) -> bytes:
    """Without M, which some programs add or drop at the start, and with I as L."""
    letters = sequence.replace("I", "L").replace("M", "").encode()
    return np.bincount(np.frombuffer(letters, np.uint8)).astype(np.int32).tobytes()


def _shared_order(first: str, second: str) -> float:
    """The share of short words that both hold. Programs move K and R about, so those are left out."""
    plain = (re.sub("[KR]", "", sequence).replace("I", "L") for sequence in (first, second))
    size = _WORD + (len(first) > 300) + (len(first) > 3000)
    a, b = ({text[at : at + size] for at in range(len(text) - size + 1)} for text in plain)
    return len(a & b) / len(a) if a else 1.0


def _is_named_after(decoy: Entry, target: Entry) -> bool:
    if decoy.header.partition(" ")[0] == target.header.partition(" ")[0]:
        return len(decoy.header) > len(target.header)
    return target.accession in decoy.header and decoy.accession not in target.header


def _rearranged(entries: Sequence[Entry]) -> Iterator[tuple[int, int]]:
    """Pairs that hold the same residues in unrelated order. Entrapment is often made so, and is no decoy."""
    groups = defaultdict(list)
    for number, entry in enumerate(entries):
        if len(entry.sequence) >= _MIN_RESIDUES:
            groups[entry.entrapment, _residue_counts(entry.sequence)].append(number)
    for group in groups.values():
        for at, later in enumerate(group):
            for earlier in group[: min(at, _MAX_RELATIVES)]:
                first, second = entries[earlier].sequence, entries[later].sequence
                if first != second and _shared_order(first, second) < 0.5:
                    yield earlier, later


def unmarked_decoys(entries: Sequence[Entry]) -> set[int]:
    """Of two such entries the decoy is the one named after the other, else one that lacks the other's initial M."""
    found, doubtful = set(), set()
    for earlier, later in _rearranged(entries):
        a, b = entries[earlier], entries[later]
        is_named = _is_named_after(a, b) or _is_named_after(b, a)
        is_first = _is_named_after(a, b) if is_named else b.sequence[0] == "M" != a.sequence[0]
        if _shared_order(a.sequence, b.sequence[::-1]) >= 0.4 or (is_named and not a.entrapment):
            found.add(earlier if is_first else later)
        elif not a.entrapment:
            doubtful.add((earlier if is_first else later, later if is_first else earlier))
    # A shuffled entry under an unrelated name counts only where about every target has one.
    decoys, targets = ({pair[side] for pair in doubtful} for side in (0, 1))
    is_systematic = len(targets - decoys) >= max(2, _SYSTEMATIC_SHARE * len(entries))
    return found | decoys if is_systematic else found
