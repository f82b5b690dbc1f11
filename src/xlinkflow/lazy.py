"""Tables that stay on disk, so that a large study costs the memory of a few columns, or of one part of its rows."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, Self, TypeVar, overload

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

PART_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class LazyTable:
    """Some rows of Parquet files, in any order, and the columns that were assigned since.

    As with a DataFrame, a name gives a Series and a list of names a DataFrame; they are read anew each time.
    A mask gives a LazyTable, and so do the methods that choose rows or columns, none of which reads anything.
    """

    columns: list[str]
    index: pd.Index
    held: dict[str, Any]  # the arrays of the assigned columns
    rows: np.ndarray  # counted through all files
    files: tuple[pq.ParquetFile, ...] = ()
    scratch: Path | None = None  # beside the files, since the system's temporary folder may be small or in memory

    @classmethod
    def open(cls, path: Path) -> Self:
        file = pq.ParquetFile(pa.OSFile(os.fsencode(path)), pre_buffer=False)
        index = file.read([], use_threads=False, use_pandas_metadata=True)
        columns = [name for name in file.schema_arrow.names if name not in index.column_names]
        scratch = path.parent if os.access(path.parent, os.W_OK) else None
        return cls(columns, index.to_pandas(use_threads=False).index, {}, np.arange(_length([file])), (file,), scratch)

    @classmethod
    def of(cls, table: "pd.DataFrame | Self") -> Self:
        if not isinstance(table, pd.DataFrame):
            return table
        return cls(list(table.columns), table.index, _arrays(table), np.arange(len(table)))

    @classmethod
    def concat(cls, tables: Sequence[Self], columns: Sequence[str]) -> Self:
        """The rows keep their index."""
        tables = [table.only(columns) for table in [table for table in tables if len(table)] or tables[:1]]
        names = [name for name in columns if any(name in table.held for table in tables)]
        held = pd.concat([table[names] for table in tables])
        starts = np.cumsum([0, *(_length(table.files) for table in tables)])
        return cls(
            list(columns),
            held.index,
            _arrays(held),
            np.concatenate([table.rows + start for table, start in zip(tables, starts, strict=False)]),
            tuple(file for table in tables for file in table.files),
            tables[0].scratch,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @overload
    def __getitem__(self, key: str) -> pd.Series: ...
    @overload
    def __getitem__(self, key: list[str]) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, key: pd.Series | np.ndarray) -> Self: ...
    def __getitem__(self, key: str | list[str] | pd.Series | np.ndarray) -> pd.Series | pd.DataFrame | Self:
        if isinstance(key, list):
            return self.only(key).load()
        if not isinstance(key, str):
            return self.take(np.arange(len(self))[np.asarray(key, bool)])
        if key not in self:
            raise KeyError(key)
        if key in self.held:
            return pd.Series(self.held[key], self.index, name=key)
        return self._read([key])[0].to_pandas().set_axis(self.index).rename(key)

    def take(self, positions: np.ndarray) -> Self:
        held = {name: values.take(positions) for name, values in self.held.items()}
        return replace(self, index=self.index.take(positions), held=held, rows=self.rows[positions])

    def only(self, names: Sequence[str]) -> Self:
        if missing := set(names) - set(self.columns):
            raise KeyError(missing)
        return replace(self, columns=list(names), held={name: self.held[name] for name in names if name in self.held})

    def without(self, *names: str) -> Self:
        return self.only([name for name in self.columns if name not in names])

    def assign(self, **columns: Any) -> Self:
        held = self.held | {name: pd.Series(values, self.index).values for name, values in columns.items()}
        return replace(self, columns=list(dict.fromkeys([*self.columns, *columns])), held=held)

    def renumbered(self) -> Self:
        return replace(self, index=pd.RangeIndex(len(self)))

    def load(self) -> pd.DataFrame:
        # Whole columns are read, whatever the rows, so large files give one at a time.
        names, is_small = self._stored, _length(self.files) <= PART_ROWS
        tables = map(self._read, [names] if is_small and names else [[name] for name in names])
        stored = {name: table[name] for table in tables for name in table.column_names}
        return self._joined(pa.table(stored))

    def parts(self, by: np.ndarray | None = None) -> Iterator[pd.DataFrame]:
        """The whole table in order, about PART_ROWS at a time. An empty table has one part.

        With `by`, a number for each row, a part has all rows of some numbers, the lowest numbers first.
        """
        before = np.arange(len(self)) if by is None else np.append(0, np.bincount(by).cumsum())[by]
        part_of = np.unique(before // PART_ROWS, return_inverse=True)[1]
        del before
        if not part_of.any():
            yield self.load()
            return
        with TemporaryFile(dir=self.scratch) as scratch:
            pieces = self._deal(part_of, scratch) if self._stored else []
            for number, positions in enumerate(_groups(part_of)):
                stored = pa.table({})
                if pieces:
                    spilled = pa.ipc.open_file(scratch)
                    stored = pa.Table.from_batches(map(spilled.get_batch, pieces[number]))
                    stored = stored.take(np.argsort(np.argsort(self.rows[positions], kind="stable")))
                yield self.take(positions)._joined(stored)

    def save(self, path: Path) -> None:
        with ParquetParts(path, with_index=True) as file:
            for part in self.parts():
                file.write(part)

    @property
    def _stored(self) -> list[str]:
        return [name for name in self.columns if name not in self.held]

    def _schema(self, names: list[str]) -> pa.Schema:
        """Types that hold the values of all files."""
        schemas = [pa.schema(map(file.schema_arrow.field, names)) for file in self.files]
        return pa.unify_schemas(schemas, promote_options="permissive")

    def _read(self, names: list[str]) -> pa.Table:
        if not len(self):
            return self._schema(names).empty_table()
        tables = [file.read(names, use_threads=False) for file in self.files]
        return pa.concat_tables(tables, promote_options="permissive").take(self.rows)

    def _joined(self, stored: pa.Table) -> pd.DataFrame:
        held = pd.DataFrame(self.held, self.index)
        if stored.num_columns:
            held = pd.concat([stored.to_pandas(use_threads=False).set_axis(held.index), held], axis=1)
        return held[self.columns]

    def _deal(self, part_of: np.ndarray, scratch: IO[bytes]) -> list[list[int]]:
        """Reads the files once, and cuts each batch into a piece for each part. Returns each part's piece numbers."""
        in_file_order, names = np.argsort(self.rows, kind="stable"), self._stored
        rows, schema = self.rows[in_file_order], self._schema(names)
        pieces: list[list[int]] = [[] for _ in range(part_of.max() + 1)]
        start = count = 0
        with pa.ipc.new_file(scratch, schema) as spilled:
            for file in self.files:
                for batch in file.iter_batches(PART_ROWS, columns=names, use_threads=False):
                    wanted = in_file_order[slice(*np.searchsorted(rows, [start, start + len(batch)]))]
                    batch = batch.select(names).cast(schema)
                    for group in _groups(part_of[wanted]):
                        spilled.write_batch(batch.take(self.rows[wanted[group]] - start))
                        pieces[part_of[wanted[group[0]]]].append(count)
                        count += 1
                    start += len(batch)
        return pieces


Table = TypeVar("Table", pd.DataFrame, LazyTable)


def _arrays(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): column.values for name, column in table.items()}


def _length(files: Sequence[pq.ParquetFile]) -> int:
    return sum(file.metadata.num_rows for file in files)


def _groups(numbers: np.ndarray) -> list[np.ndarray]:
    """The positions of each number that occurs, both in ascending order."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


class ParquetParts(ExitStack):
    """Writes one file part by part. The first part that has rows sets the types."""

    def __init__(self, path: Path, with_index: bool) -> None:
        super().__init__()
        self._stream, self._with_index = self.enter_context(path.open("wb")), with_index
        self._writer: pq.ParquetWriter | None = None
        self.callback(lambda: (self._writer or self._start()).close())
        self._schema = pa.schema([])

    def write(self, part: pd.DataFrame) -> None:
        table = pa.Table.from_pandas(part, preserve_index=self._with_index, nthreads=1)
        if not self._writer:
            self._schema = table.schema
        if len(table):
            self._writer = self._writer or self._start()
            if table.schema != self._schema:
                if pa.unify_schemas([self._schema, table.schema], promote_options="permissive") != self._schema:
                    raise TypeError(f"a part needs wider types than the first one had: {table.schema}")
                table = table.cast(self._schema)
            self._writer.write_table(table)

    def _start(self) -> pq.ParquetWriter:
        texts = [field.name for field in self._schema if pa.types.is_large_string(field.type)]
        return pq.ParquetWriter(self._stream, self._schema, use_dictionary=texts, write_statistics=False)
