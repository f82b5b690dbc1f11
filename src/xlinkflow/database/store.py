"""A built database, memory-mapped."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.forms import FORM, Forms
from xlinkflow.database.index import BIN_COUNT
from xlinkflow.database.layout import BINS, ENTRIES, FORMAT_VERSION, read_manifest, read_proteins
from xlinkflow.errors import InputError

_BIN, _ENTRY = np.dtype(np.uint32), np.dtype(np.uint16)


class Occurrences(NamedTuple):
    """Peptide i occurs in `proteins[offsets[i]:offsets[i + 1]]`, ascending, at the 1-based `starts`."""

    offsets: np.ndarray
    proteins: np.ndarray
    starts: np.ndarray
    borders: np.ndarray  # [occurrence, end]: see digest.py


class Partition(NamedTuple):
    """Consecutive blocks of the fragment index."""

    bins: np.ndarray  # [block, bin]
    entries: np.ndarray
    block_starts: np.ndarray  # [block]: where its entries start
    first_form: int
    stop_form: int
    block_size: int


def _mapped(path: Path, kind: np.dtype, first: int, count: int) -> np.ndarray:
    if count == 0:
        return np.frombuffer(b"", kind)
    return np.asarray(np.memmap(path, kind, "r", offset=first * kind.itemsize, shape=count))


class Database:
    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        manifest = read_manifest(self.folder)
        if manifest["format_version"] != FORMAT_VERSION:
            raise InputError(f"the index in {folder} was built by another version. Build it again")
        self.chemistry: Chemistry = manifest["chemistry"]
        self.block_size: int = manifest["block_size"]
        self._block_starts = np.array(manifest["block_starts"], np.int64)
        # A loaded record type has lost its alignment flag, and numba would compile a second kernel for it.
        records = self._array("forms").view(FORM)
        self.forms = Forms(self._array("masses"), records, self._array("codes"), manifest["linkable"])
        self.occurrences = Occurrences(*(self._array(f"occurrence_{name}") for name in Occurrences._fields))

    def _array(self, name: str) -> np.ndarray:
        return np.asarray(np.load(self.folder / f"{name}.npy", mmap_mode="r"))

    @cached_property
    def proteins(self) -> pd.DataFrame:
        return read_proteins(self.folder)

    @property
    def table_bytes(self) -> int:
        """The size of everything but the fragment index."""
        return sum(array.nbytes for array in (*self.forms[:3], *self.occurrences))

    @property
    def block_bytes(self) -> np.ndarray:
        return np.diff(self._block_starts) * _ENTRY.itemsize + (BIN_COUNT + 1) * _BIN.itemsize

    def plan_partitions(self, max_bytes: float) -> list[range]:
        """Group the blocks into partitions of at most this size; a block is never split."""
        sizes, partitions = self.block_bytes, [range(0, 1)]
        for block in range(1, len(sizes)):
            first = partitions[-1].start
            if sizes[first : block + 1].sum() <= max_bytes:
                partitions[-1] = range(first, block + 1)
            else:
                partitions.append(range(block, block + 1))
        return partitions

    def partition(self, blocks: range) -> Partition:
        """Map these blocks. Their memory is given back when the result is dropped."""
        starts = self._block_starts[blocks.start : blocks.stop + 1]
        bins = _mapped(self.folder / BINS, _BIN, blocks.start * (BIN_COUNT + 1), len(blocks) * (BIN_COUNT + 1))
        entries = _mapped(self.folder / ENTRIES, _ENTRY, int(starts[0]), int(starts[-1] - starts[0]))
        forms = blocks.start * self.block_size, min(blocks.stop * self.block_size, self.forms.linkable)
        return Partition(bins.reshape(len(blocks), -1), entries, starts - starts[0], *forms, self.block_size)
