"""A run's spectra on disk: a Parquet table of scans, and all peaks end to end in two flat files.

Peaks are written as they come and read by range, so memory does not grow with their number. The table is written
last: a folder without it is an unfinished store.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks

STORE_VERSION = 1
SCAN_COLUMNS: dict[str, tuple[pa.DataType, Any]] = {
    "spectrum_index": (pa.int64(), -1),
    "ms_level": (pa.int8(), 2),
    "scan": (pa.int64(), -1),
    "title": (pa.string(), ""),
    "native_id": (pa.string(), ""),
    "rt_seconds": (pa.float64(), math.nan),
    "precursor_mz": (pa.float64(), math.nan),
    "precursor_intensity": (pa.float64(), math.nan),
    "charge_mask": (pa.uint32(), 0),
    "activation": (pa.int8(), 0),
    "ion_trap": (pa.bool_(), False),
    "profile": (pa.bool_(), False),
    "faims_volts": (pa.float64(), math.nan),
    "ion_mobility": (pa.float64(), math.nan),
    "total_ion_current": (pa.float64(), math.nan),
    "injection_ms": (pa.float64(), math.nan),
    "isolation_width_mz": (pa.float64(), math.nan),
    "parent_index": (pa.int64(), -1),
    "peak_count": (pa.int64(), 0),
}
"""Each column's type, and its value when unknown. `ms_level` is 0 for what is no mass spectrum."""

_SCHEMA = pa.schema({name: kind for name, (kind, _) in SCAN_COLUMNS.items()})
_SCANS, _MZ, _INTENSITY = "scans.parquet", "mz.float64", "intensity.float32"
_MZ_TYPE, _INTENSITY_TYPE = np.dtype("<f8"), np.dtype("<f4")


def complete_scans(scans: pd.DataFrame) -> pd.DataFrame:
    """Exactly the columns of a scan table, with those that are missing set to unknown."""
    missing = {name: unknown for name, (_, unknown) in SCAN_COLUMNS.items() if name not in scans}
    return scans.assign(**missing)[list(SCAN_COLUMNS)]


class StoreWriter:
    """Use it in a `with` block, and `add` every spectrum of the run in order."""

    def __init__(self, folder: Path, source_format: str = "mzML") -> None:
        self._folder, self._source_format = Path(folder), source_format
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / _SCANS).unlink(missing_ok=True)
        self._mz = (self._folder / _MZ).open("wb")
        self._intensity = (self._folder / _INTENSITY).open("wb")
        self._tables = [_SCHEMA.empty_table()]
        self._count = 0

    def add(self, scans: pd.DataFrame, peaks: Peaks) -> None:
        """`spectrum_index` and `peak_count` are set here; other missing columns become unknown."""
        numbered = scans.assign(spectrum_index=self._count + np.arange(len(scans)), peak_count=np.diff(peaks.offsets))
        table = pa.Table.from_pandas(complete_scans(numbered), _SCHEMA, preserve_index=False, nthreads=1)
        self._tables.append(table)
        owned = slice(peaks.offsets[0], peaks.offsets[-1])
        self._mz.write(np.ascontiguousarray(peaks.mz[owned], _MZ_TYPE).data)
        self._intensity.write(np.ascontiguousarray(peaks.intensity[owned], _INTENSITY_TYPE).data)
        self._count += len(scans)

    def scans(self) -> pd.DataFrame:
        """The table so far."""
        return pa.concat_tables(self._tables).to_pandas(use_threads=False)

    def set_column(self, name: str, values: np.ndarray) -> None:
        """Replace a column that can only be known once all scans are in."""
        column = pa.array(values, SCAN_COLUMNS[name][0])
        self._tables = [pa.concat_tables(self._tables).set_column(_SCHEMA.get_field_index(name), name, column)]

    def close(self) -> None:
        self._mz.close()
        self._intensity.close()
        metadata = {"store_version": str(STORE_VERSION), "source_format": self._source_format}
        unfinished = self._folder / f"{_SCANS}.part"
        with unfinished.open("wb") as stream:
            pq.write_table(pa.concat_tables(self._tables).replace_schema_metadata(metadata), stream)
        unfinished.replace(self._folder / _SCANS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if kind is None:
            self.close()
            return
        for name in (_MZ, _INTENSITY):
            (self._folder / name).unlink(missing_ok=True)
        with self._mz, self._intensity:
            pass


class SpectrumStore:
    """`scans` has one row per spectrum, in the order of the user's file, so row number and `spectrum_index` agree."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder)
        try:
            with (self.folder / _SCANS).open("rb") as stream:
                table = pq.ParquetFile(stream).read(use_threads=False)
            sizes = [(self.folder / name).stat().st_size for name in (_MZ, _INTENSITY)]
        except (OSError, pa.ArrowException):
            raise self._unusable("is missing, unfinished or damaged") from None
        metadata = table.schema.metadata or {}
        if metadata.get(b"store_version") != str(STORE_VERSION).encode():
            raise self._unusable("was written by another version of xlinkflow")
        self.source_format: str = metadata[b"source_format"].decode()
        self.scans = complete_scans(table.to_pandas(use_threads=False))  # an older store lacks `ion_mobility`
        self._offsets = np.concatenate(([0], np.cumsum(self.scans["peak_count"].to_numpy())))
        if sizes != [self._offsets[-1] * kind.itemsize for kind in (_MZ_TYPE, _INTENSITY_TYPE)]:
            raise self._unusable("has lost peaks")

    def _unusable(self, problem: str) -> InputError:
        return InputError(f"the spectrum store {self.folder} {problem}. Delete that folder and run again")

    def peaks(self, spectrum_indices: Any) -> Peaks:
        """The peaks of these spectra, in this order. Nothing else is read."""
        rows = np.asarray(spectrum_indices, np.int64)
        if len(rows) == 0:
            return Peaks.empty()
        if rows.min() < 0 or rows.max() >= len(self.scans):
            raise IndexError(f"{self.folder} holds spectra 0 to {len(self.scans) - 1}")
        starts, stops = self._offsets[rows], self._offsets[rows + 1]
        offsets = np.concatenate(([0], np.cumsum(stops - starts)))
        # Neighbours on disk are fetched by one read.
        firsts = np.flatnonzero(np.concatenate(([True], starts[1:] != stops[:-1])))
        bounds = offsets[np.append(firsts, len(rows))].tolist()
        mz, intensity = np.empty(offsets[-1], _MZ_TYPE), np.empty(offsets[-1], _INTENSITY_TYPE)
        for name, values in ((_MZ, mz), (_INTENSITY, intensity)):
            with (self.folder / name).open("rb") as stream:
                for start, low, high in zip(starts[firsts].tolist(), bounds[:-1], bounds[1:], strict=True):
                    stream.seek(start * values.itemsize)
                    stream.readinto(values[low:high].data)
        return Peaks(offsets, mz, intensity)

    def batches(self, spectrum_indices: Any = None, max_peaks: int = 1_000_000) -> Iterator[tuple[pd.DataFrame, Peaks]]:
        """These spectra (by default all) in pieces of about `max_peaks`, as the writers take them."""
        rows = np.arange(len(self.scans)) if spectrum_indices is None else np.asarray(spectrum_indices, np.int64)
        pieces = np.cumsum(self._offsets[rows + 1] - self._offsets[rows]) // max_peaks
        for piece in np.split(rows, np.flatnonzero(np.diff(pieces)) + 1) if len(rows) else []:
            yield self.scans.iloc[piece], self.peaks(piece)
