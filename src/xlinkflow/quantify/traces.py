"""Elution traces of crosslinked ions, for the report. They go to disk run by run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

_SCHEMA = pa.schema(
    {
        "run": pa.string(),
        "ion": pa.int64(),
        "seconds": pa.float64(),  # of the trace's middle: the peak, or where it was looked for
        "half_seconds": pa.float64(),
        "trace": pa.list_(pa.float32()),
    }
)


def trace_writer(path: Path) -> pq.ParquetWriter:
    path.parent.mkdir(parents=True, exist_ok=True)
    return pq.ParquetWriter(path, _SCHEMA)


def write_traces(writer: pq.ParquetWriter, run: str, peaks: pd.DataFrame, traces: np.ndarray, half: float) -> None:
    rows = (peaks["kind"] == "crosslink").to_numpy()
    table = peaks.loc[rows, ["ion", "seconds"]].assign(run=run, half_seconds=half)
    lists = pa.ListArray.from_arrays(np.arange(len(table) + 1, dtype=np.int32) * traces.shape[1], traces[rows].ravel())
    writer.write_table(pa.table({**dict(table.items()), "trace": lists}, schema=_SCHEMA))


def read_traces(path: Path, ions: np.ndarray) -> pd.DataFrame:
    """An ion has two rows for a run that identified it away from its expected time."""
    return pq.read_table(path, filters=pc.field("ion").isin(pa.array(ions, pa.int64()))).to_pandas()
