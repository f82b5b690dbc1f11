"""The tables that the search, `rescore`, `aggregate` and `fdr` hand to one another."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow.errors import InputError


def all_matches(paths: Sequence[str], run_names: Sequence[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """What the searches wrote, as one table with a `run` column."""
    tables = []
    for path, name in zip(paths, run_names, strict=True):
        with Path(path).open("rb") as stream:
            table = pq.ParquetFile(stream).read(columns, use_threads=False)
        if table.num_columns:
            tables.append(table.append_column("run", pa.repeat(name, len(table))))
    if not tables:
        raise InputError("no MS2 scan of any run has both peaks and a precursor. Export the spectra again")
    filled = [table for table in tables if len(table)] or tables[:1]
    return pa.concat_tables(filled, promote_options="permissive").to_pandas(use_threads=False)


def save_tables(folder: str, tables: Mapping[str, pd.DataFrame]) -> None:
    Path(folder).mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_parquet(Path(folder, f"{name}.parquet"))


def load_tables(folder: str, *names: str) -> list[pd.DataFrame]:
    return [pd.read_parquet(Path(folder, f"{name}.parquet")) for name in names]
