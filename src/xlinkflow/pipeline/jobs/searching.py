"""Searches one run, or one part of it, into a table of matches."""

from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import count_queries, load_queries
from xlinkflow.records import StepRecord
from xlinkflow.search.engine import Searcher
from xlinkflow.study.sections.preprocess import Precursors
from xlinkflow.study.sections.search import Search


def search_part(
    files: RunFiles,
    searcher: Searcher,
    search: Search,
    precursors: Precursors,
    output: Path,
    part: int = 0,
    parts: int = 1,
    on_progress: Callable[[str], None] = print,
) -> list[StepRecord]:
    """Matches are written batch by batch, so memory stays flat. Without a spectrum, the table has no columns."""
    counted = count_queries(files, precursors)
    due = counted.figures["searchable"] * (part + 1) // parts - counted.figures["searchable"] * part // parts
    writer, table, searched = None, pa.table({}), 0
    with output.open("wb") as stream:
        for queries, matches in searcher.search_all(load_queries(files, search, precursors, part, parts)):
            table = pa.Table.from_pandas(matches, preserve_index=False, nthreads=1)
            if len(table):
                writer = writer or pq.ParquetWriter(stream, table.schema)
                writer.write_table(table.cast(writer.schema))
            searched += len(queries.spectra)
            on_progress(f"{searched:,} of {due:,} spectra")
        (writer or pq.ParquetWriter(stream, table.schema)).close()
    return [counted, searcher.record()] if part == 0 else [searcher.record()]
