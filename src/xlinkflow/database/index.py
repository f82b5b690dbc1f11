"""The fragment index: from a neutral fragment mass to the linkable forms that can give it.

    forms, by mass     | block 0       | block 1       | ...     a block's counters fit the CPU's L2 cache
    bins of block 1    | 0 0 3 3 7 ...                           where each log-mass bin starts in the entries
    entries of block 1 | 5 9 40 | 2 9 11 87 | ...                ids within the block, ascending in each bin

Bins are narrower than any tolerance, so one index serves all tolerances. A look-up reads a range of bins.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.masses import WATER
from xlinkflow.compiled import inline_kernel, kernel
from xlinkflow.database.alphabet import CodeTables
from xlinkflow.database.forms import Forms

BLOCK_SIZE = 1 << 16
"""The most forms that two bytes can number."""
MIN_RESIDUES = 3
"""Ions of one or two residues match too many peptides to tell anything."""
MIN_MASS, MAX_MASS = 170.0, 6000.0
BINS_PER_LOG_MASS = 1 / 6e-6
BIN_COUNT = int(math.log(MAX_MASS / MIN_MASS) * BINS_PER_LOG_MASS) + 1


class Block(NamedTuple):
    bins: np.ndarray
    entries: np.ndarray


@inline_kernel
def _bin(mass: float) -> int:
    return int(math.log(mass / MIN_MASS) * BINS_PER_LOG_MASS)


@kernel
def _list_bins(
    forms: Forms, tables: CodeTables, first: int, stop: int, linked_too: bool, bins: np.ndarray, ids: np.ndarray
) -> int:
    count = 0
    for number in range(first, stop):
        form = forms.records[number]
        b_mass = tables.terminus_mass[form.n_terminus]
        for cut in range(1, form.length):
            b_mass += tables.residue_mass[forms.codes[form.offset + cut - 1]]
            y_mass = forms.masses[number] - b_mass
            if cut >= MIN_RESIDUES and (linked_too or cut <= form.last_site) and MIN_MASS <= b_mass < MAX_MASS:
                bins[count], ids[count] = _bin(b_mass), number - first
                count += 1
            is_free = linked_too or cut > form.first_site
            if form.length - cut >= MIN_RESIDUES and is_free and MIN_MASS + WATER <= y_mass < MAX_MASS:
                bins[count], ids[count] = _bin(y_mass), number - first
                count += 1
    return count


@kernel
def _counting_sort(bins: np.ndarray, ids: np.ndarray, cursors: np.ndarray, entries: np.ndarray) -> None:
    for position in range(len(bins)):
        entries[cursors[bins[position]]] = ids[position]
        cursors[bins[position]] += 1


def index_blocks(forms: Forms, tables: CodeTables, linked_too: bool, block_size: int) -> Iterator[Block]:
    """Index the b and y ions that can be free of the link; with `linked_too` all, for linkers that leave stubs."""
    for first in range(0, forms.linkable, block_size):
        stop = min(first + block_size, forms.linkable)
        capacity = 2 * forms.records["length"][first:stop].sum(dtype=np.int64)
        bins, ids = np.empty(capacity, np.int32), np.empty(capacity, np.uint16)
        count = _list_bins(forms, tables, first, stop, linked_too, bins, ids)
        starts, entries = np.zeros(BIN_COUNT + 1, np.uint32), np.empty(count, np.uint16)
        starts[1:] = np.cumsum(np.bincount(bins[:count], minlength=BIN_COUNT))
        _counting_sort(bins[:count], ids[:count], starts.copy(), entries)
        yield Block(starts, entries)
