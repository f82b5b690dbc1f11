"""Kernels that pick the forms with the best counters. Of equal ones, the lightest comes first."""

import math

import numpy as np

from xlinkflow.compiled import inline_kernel, inner_kernel
from xlinkflow.prefetch import prefetch
from xlinkflow.search.arrays import CHUNK, Scratch, Tables

_NO_FLOOR = -(1 << 30)
_SAMPLED = 1024
_CHUNKS_PER_HANDICAP = 16  # reading a mass for every chunk would cost a cache miss each


@inline_kernel
def _tallest_of_chunk(counts: np.ndarray, start: int) -> int:
    """With its fixed length, this loop becomes a few vector instructions."""
    tallest = np.uint8(0)
    for position in range(CHUNK):
        tallest = max(tallest, counts[np.uint64(start + position)])
    return int(np.int64(tallest))


@inner_kernel
def _admit(counts: np.ndarray, low: int, high: int, handicap: int, floor: int, best: np.ndarray, found: int) -> int:
    """Sort the forms whose key exceeds `floor` into the `found` best, and return how many there are then."""
    if found == len(best):
        floor = best[found - 1].key
    for form in range(low, high):
        key = counts[np.uint64(form)] - handicap
        if key > floor:
            found = min(found + 1, len(best))
            slot = np.uint64(found - 1)
            while slot and best[slot - np.uint64(1)].key < key:
                best[slot] = best[slot - np.uint64(1)]
                slot -= np.uint64(1)
            best[slot].form, best[slot].key = form, key
            if found == len(best):
                floor = best[found - 1].key
    return found


@inner_kernel
def best_counted(counts: np.ndarray, low: int, high: int, best: np.ndarray) -> int:
    """Fill `best` with the best counted forms of a range, best first, and return how many there are."""
    found = 0
    for start in range(low, high, CHUNK):
        if found < len(best) or start + CHUNK > high or _tallest_of_chunk(counts, start) > best[found - 1].key:
            found = _admit(counts, start, min(start + CHUNK, high), 0, _NO_FLOOR, best, found)
    return found


@inline_kernel
def _mass_handicap(tables: Tables, counts: np.ndarray, stop: int) -> float:
    """Counts per Da that a form must make up for: chance hits grow with its mass, and with the spectrum's peaks."""
    low, total = stop // 2, 0
    sample = counts[low : min(low + _SAMPLED, stop)]
    for position in range(len(sample)):
        total += sample[position]
    chance_per_kda = 1000 * total / (len(sample) * tables.masses[low]) if len(sample) else 0.0
    return tables.model[0].mass_handicap * math.sqrt(chance_per_kda) / 1000


@inner_kernel
def best_first_peptides(tables: Tables, scratch: Scratch, counts: np.ndarray, stop: int, histogram: np.ndarray) -> int:
    """Fill `scratch.first_peptides` from the forms below `stop`, by their counters less a handicap for their mass.

    The chunks' best keys give a floor that enough forms exceed, so that most chunks are read only once.
    """
    best, keys, per_da = scratch.first_peptides, scratch.chunk_keys, _mass_handicap(tables, counts, stop)
    for key in range(len(histogram)):
        histogram[key] = 0
    handicap, chunks = 0, stop // CHUNK
    for chunk in range(chunks):
        if chunk % _CHUNKS_PER_HANDICAP == 0:
            handicap = int(per_da * tables.masses[chunk * CHUNK])
            prefetch(tables.masses, (chunk + 4 * _CHUNKS_PER_HANDICAP) * CHUNK)
        keys[chunk] = _tallest_of_chunk(counts, chunk * CHUNK) - handicap
        histogram[max(keys[chunk], 0)] += 1
    floor, wanted, found = len(histogram) - 1, len(best), 0
    while floor and wanted > 0:
        floor, wanted = floor - 1, wanted - histogram[floor]
    if wanted > 0:
        floor = _NO_FLOOR
    for chunk in range(-(-stop // CHUNK)):
        if chunk == chunks or keys[chunk] > floor:
            handicap = int(per_da * tables.masses[(chunk - chunk % _CHUNKS_PER_HANDICAP) * CHUNK])
            found = _admit(counts, chunk * CHUNK, min(chunk * CHUNK + CHUNK, stop), handicap, floor, best, found)
            if found == len(best):
                floor = best[found - 1].key
    return found
