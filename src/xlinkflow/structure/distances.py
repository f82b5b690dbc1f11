"""C-alpha distances of links, and of all pairs that a linker could have joined."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from xlinkflow.chemistry.linkers import Linker, LinkerEnd
from xlinkflow.chemistry.sites import ANY_RESIDUE
from xlinkflow.structure.chains import Placement

MAX_BACKGROUND_PAIRS = 200_000
"""With more linkable pairs than this, a seeded sample stands for them."""

Copies = Mapping[str, list[Placement]]
"""The chains that are copies of each protein."""


class Residue(NamedTuple):
    accession: str
    position: int


def residues(proteins: str, positions: str) -> list[Residue]:
    """The alternatives in two parallel, `;`-joined cells of a result table."""
    return [Residue(*end) for end in zip(proteins.split(";"), map(int, positions.split(";")), strict=True)]


def positions_in(position_range: str) -> range:
    first, _, last = position_range.partition("-")
    return range(int(first), int(last) + 1)


def possible_residues(proteins: str, ranges: str, sequences: Mapping[str, str], linker: Linker) -> list[Residue]:
    """Those in the ranges of one end of a link that the linker can take."""
    found = []
    for accession, cell in zip(proteins.split(";"), ranges.split(";"), strict=True):
        reactive = np.any([_reactive(sequences[accession], end) for end in linker.ends], axis=0)
        found += [Residue(accession, position) for position in positions_in(cell) if reactive[position - 1]]
    return found


class _Atom(NamedTuple):
    placement: Placement
    row: int


def measure_link(
    ends_a: Sequence[Residue], ends_b: Sequence[Residue], copies: Copies, needs_two_copies: bool
) -> dict[str, Any]:
    """The shortest reading of a link, over equivalent chains and over the proteins that each end could be."""
    if not all(any(end.accession in copies for end in ends) for ends in (ends_a, ends_b)):
        return {"status": "not in structure"}
    pairs = list(product(_atoms(ends_a, copies), _atoms(ends_b, copies)))
    if not pairs:
        return {"status": "no coordinates"}
    pairs = [
        (a, b)
        for a, b in pairs
        if a.placement.chain is not b.placement.chain or not (needs_two_copies or a.row == b.row)
    ]
    if not pairs:
        return {"status": "needs two copies"}
    distances = [
        float(np.linalg.norm(a.placement.chain.coordinates[a.row] - b.placement.chain.coordinates[b.row]))
        for a, b in pairs
    ]
    found: dict[str, Any] = {"status": "measured", "distance_angstrom": round(min(distances), 2)}
    for side, atom in zip("ab", pairs[int(np.argmin(distances))], strict=True):
        found[f"chain_{side}"] = atom.placement.chain.name
        found[f"residue_{side}"] = atom.placement.chain.labels[atom.row]
        found[f"b_factor_{side}"] = round(float(atom.placement.chain.b_factors[atom.row]), 2)
    return found


def _atoms(ends: Sequence[Residue], copies: Copies) -> list[_Atom]:
    return [
        _Atom(placement, int(placement.rows[end.position - 1]))
        for end in ends
        for placement in copies.get(end.accession, ())
        if placement.rows[end.position - 1] >= 0
    ]


def linkable_distances(copies: Copies, sequences: Mapping[str, str], linkers: Sequence[Linker]) -> np.ndarray:
    """The shortest distance of every pair of different residues that one of the linkers could join.

    Minor sites are left out: they would be most of these pairs, and are few of the real links.
    """
    ends = [end for linker in linkers for end in linker.ends]
    reacts, points = [], []
    most_copies = max(map(len, copies.values()))
    for accession, placements in copies.items():
        table = np.column_stack([_reactive(sequences[accession], end) for end in ends])
        resolved = np.any([placement.rows >= 0 for placement in placements], axis=0)
        positions = np.flatnonzero(table.any(axis=1) & resolved) + 1
        block = np.full((most_copies, len(positions), 3), np.nan)
        block[: len(placements)] = [placement.coordinates(positions) for placement in placements]
        reacts.append(table[positions - 1])
        points.append(block)
    first, second = _joinable_pairs(np.concatenate(reacts))
    coordinates = np.concatenate(points, axis=1)
    shortest = np.full(len(first), np.nan)
    others = coordinates[:, second].astype(np.float32)
    for copy in coordinates.astype(np.float32):
        steps = others - copy[first]
        shortest = np.fmin(shortest, np.fmin.reduce(np.einsum("cpx,cpx->cp", steps, steps), axis=0))
    # Proteins that the structure cannot tell apart put two residues on one atom.
    return np.sqrt(shortest[shortest > 0])


def _reactive(sequence: str, end: LinkerEnd) -> np.ndarray:
    letters = np.array(list(sequence))
    places = {"": slice(None), "N": slice(1 + sequence.startswith("M")), "C": slice(-1, None)}
    reactive = np.zeros(len(sequence), bool)
    for site in end.sites:
        place = places[site.terminus]
        reactive[place] |= site.residue in ("", ANY_RESIDUE) or letters[place] == site.residue
    return reactive


def _joinable_pairs(reacts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`reacts` has a row per residue, and two columns per linker: whether each of its ends reacts there."""
    count = len(reacts)
    if count * (count - 1) // 2 <= 10 * MAX_BACKGROUND_PAIRS:
        first, second = np.triu_indices(count, 1)
    else:
        first, second = np.random.default_rng(0).integers(count, size=(2, 10 * MAX_BACKGROUND_PAIRS))
    one_end, other_end = reacts[:, ::2], reacts[:, 1::2]
    joinable = (one_end[first] & other_end[second] | other_end[first] & one_end[second]).any(axis=1)
    chosen = np.flatnonzero(joinable & (first != second))
    if len(chosen) > MAX_BACKGROUND_PAIRS:
        chosen = np.random.default_rng(0).choice(chosen, MAX_BACKGROUND_PAIRS, replace=False)
    return first[chosen], second[chosen]
