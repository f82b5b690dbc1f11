"""Joins the matches of all runs and turns them into the result tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow.database.layout import read_proteins
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.study.model import Study
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import validate_matches


def _all_matches(paths: Sequence[str], run_names: Sequence[str]) -> pd.DataFrame:
    tables = []
    for path, name in zip(paths, run_names, strict=True):
        with Path(path).open("rb") as stream:
            table = pq.ParquetFile(stream).read(use_threads=False)
        if table.num_columns:
            tables.append(table.append_column("run", pa.repeat(name, len(table))))
    if not tables:
        raise InputError("no MS2 scan of any run has both peaks and a precursor. Export the spectra again")
    filled = [table for table in tables if len(table)] or tables[:1]
    return pa.concat_tables(filled, promote_options="permissive").to_pandas(use_threads=False)


def validate_study(
    matches: Sequence[str], database: Path, settings: Mapping[str, Any], folder: Path
) -> list[StepRecord]:
    """The last record holds the counts."""
    study = Study.model_validate({key: settings[key] for key in ("runs", "fdr", "statistics")})
    results = validate_matches(
        _all_matches(matches, settings["run_of_matches"]),
        read_proteins(database),
        study.runs,
        study.fdr,
        study.statistics,
        settings["rescoring"],
    )
    write_results(results, folder)
    return [*results.records, StepRecord("counts", figures=results.counts())]
