"""Residue codes as text: plain sequences, modification lists and ProForma 2.

Not with pyteomics, whose ProForma refuses the `//` between linked peptides.
"""

import json
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.chemistry.modifications import Modification
from xlinkflow.database.alphabet import Alphabet

_PROFORMA_SYNTAX = re.compile(r"[\[\]:|#]")
_POSITION = "\0"  # JSON text never holds it


class Spelled(NamedTuple):
    """Peptide i has the residues `codes[offsets[i]:offsets[i + 1]]`; it may have none."""

    offsets: np.ndarray
    codes: np.ndarray
    n_terminus: np.ndarray
    c_terminus: np.ndarray


class Tag(NamedTuple):
    """ProForma text for the 1-based residue `site` of each peptide, or for none where that is 0."""

    site: np.ndarray
    text: np.ndarray


def texts(values: Sequence[str] | np.ndarray) -> pa.Array:
    return pa.array(values, pa.string())


def concatenate(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def join_groups(offsets: np.ndarray, values: pa.Array, separator: str = "") -> pa.Array:
    return pc.binary_join(pa.ListArray.from_arrays(offsets.astype(np.int32), values), separator)


def _proforma_name(modification: Modification | None, pattern: str = "[{}]") -> str:
    if modification is None:
        return ""
    if modification.unimod is None:
        return pattern.format(f"{modification.mass:+.6f}")
    is_plain = not _PROFORMA_SYNTAX.search(modification.name)
    return pattern.format(modification.name if is_plain else f"UNIMOD:{modification.unimod}")


def _json_entries(modifications: Iterable[Modification | None]) -> str:
    """JSON lists, in which _POSITION stands for the position."""
    facts = ([one.name, round(one.mass, 6), one.unimod] for one in modifications if one)
    return ",".join(f"[{_POSITION},{json.dumps(entry, separators=(',', ':'))[1:]}" for entry in facts)


def sequences(peptides: Spelled, alphabet: Alphabet) -> pa.Array:
    return join_groups(peptides.offsets, texts(alphabet.letters).take(peptides.codes))


def modification_lists(peptides: Spelled, alphabet: Alphabet) -> pa.Array:
    """JSON lists of [position, name, mass, Unimod id]. Position 0 is the N-terminus, length + 1 the C-terminus."""
    lengths, count = np.diff(peptides.offsets), len(peptides.offsets) - 1
    tails = [_json_entries(residue.modifications) for residue in alphabet.residues]
    tails += [_json_entries([modification]) for modification in alphabet.terminus_modifications]
    owners, termini = np.repeat(np.arange(count), lengths), np.int64(len(alphabet.letters))
    rows = np.concatenate((np.arange(count), owners, np.arange(count)))
    positions = np.concatenate(
        (np.zeros(count, int), np.arange(len(owners)) - peptides.offsets[owners] + 1, lengths + 1)
    )
    codes = np.concatenate((peptides.n_terminus + termini, peptides.codes, peptides.c_terminus + termini))
    modified = np.flatnonzero(np.array([bool(tail) for tail in tails])[codes])
    modified = modified[np.argsort(rows[modified], kind="stable")]
    pieces = pc.split_pattern(texts(tails), _POSITION).take(codes[modified])
    entries = pc.binary_join(pieces, pa.array(positions[modified]).cast(pa.string()))
    return concatenate("[", join_groups(np.searchsorted(rows[modified], np.arange(count + 1)), entries, ","), "]")


def proforma(peptides: Spelled, alphabet: Alphabet, tags: Sequence[Tag]) -> pa.Array:
    names = [residue.letter + "".join(map(_proforma_name, residue.modifications)) for residue in alphabet.residues]
    residues = texts(names).take(peptides.codes)
    for tag in tags:
        tagged, which = np.flatnonzero(tag.site), np.full(len(peptides.codes), len(tag.text))
        which[peptides.offsets[tagged] + tag.site[tagged] - 1] = tagged
        residues = concatenate(residues, texts(np.append(tag.text, "")).take(which))
    n_terminus, c_terminus = (
        texts([_proforma_name(modification, pattern) for modification in alphabet.terminus_modifications]).take(codes)
        for pattern, codes in (("[{}]-", peptides.n_terminus), ("-[{}]", peptides.c_terminus))
    )
    return concatenate(n_terminus, join_groups(peptides.offsets, residues), c_terminus)
