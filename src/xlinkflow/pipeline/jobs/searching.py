"""Searches one run, or one part of it, into a table of matches."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.preprocess.coisolated import SecondPrecursors
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import count_queries, load_queries
from xlinkflow.records import StepRecord
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import Queries
from xlinkflow.study.sections.preprocess import Precursors
from xlinkflow.study.sections.search import Search


@dataclass
class _SecondSearch:
    precursors: SecondPrecursors
    searcher: Searcher
    tally: Counter[str] = field(default_factory=Counter)

    def added_to(self, matches: pd.DataFrame, queries: Queries) -> pd.DataFrame:
        """Only crosslinks are kept, and no homodimer, whose null would need all that is dropped here."""
        second = self.precursors.queries(queries, matches)
        if second.spectra.empty:
            return matches
        found = self.searcher.search(second)
        found = found[(found["kind"] == "crosslink") & ~found["same_peptide"]]
        self.tally.update(second_precursors=len(second.spectra), second_crosslinks=len(found))
        return pd.concat([matches, found.assign(second_match=True)], ignore_index=True)


def search_part(
    files: RunFiles,
    make_searcher: Callable[[], Searcher],
    chemistry: Chemistry,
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
    searcher, second = make_searcher(), None
    if search.second_matches and files.features:
        second = _SecondSearch(SecondPrecursors(files, chemistry, search), make_searcher())
    writer, table, searched = None, pa.table({}), 0
    with output.open("wb") as stream:
        for queries, matches in searcher.search_all(load_queries(files, search, precursors, part, parts)):
            matches = matches.assign(second_match=False)
            if second:
                matches = second.added_to(matches, queries)
            table = pa.Table.from_pandas(matches, preserve_index=False, nthreads=1)
            if len(table):
                writer = writer or pq.ParquetWriter(stream, table.schema)
                writer.write_table(table.cast(writer.schema))
            searched += len(queries.spectra)
            on_progress(f"{searched:,} of {due:,} spectra")
        (writer or pq.ParquetWriter(stream, table.schema)).close()
    record = searcher.record()
    record.figures |= second.tally if second else {}
    return [counted, record] if part == 0 else [record]
