"""The work of `rescore`, `aggregate` and `fdr`, from the files of one step to those of the next."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xlinkflow import lazy
from xlinkflow.errors import InputError
from xlinkflow.lazy import LazyTable, ParquetParts
from xlinkflow.records import StepRecord
from xlinkflow.structure.compare import with_distances
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.outputs import Distances
from xlinkflow.study.sections.statistics import Fdr, Rescoring, Statistics
from xlinkflow.validate.levels import Levels, build_levels, describe_aggregation
from xlinkflow.validate.names import naming
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import control_errors, score_matches, split_matches


def all_matches(paths: Sequence[str], run_names: Sequence[str], columns: Sequence[str] | None = None) -> pd.DataFrame:
    """What the searches wrote, as one table with a `run` column."""
    return pd.concat(_whole_runs(paths, run_names, columns), ignore_index=True)


def _whole_runs(
    paths: Sequence[str], run_names: Sequence[str], columns: Sequence[str] | None = None
) -> Iterator[pd.DataFrame]:
    """The same in parts, by the names of the runs."""
    files, schemas = list[tuple[str, str]](), dict[bool, list[pa.Schema]]()
    for name, path in sorted(zip(run_names, paths, strict=True), key=lambda file: file[0]):
        with Path(path).open("rb") as stream:
            file = pq.ParquetFile(stream)
            if file.metadata.num_columns:
                schemas.setdefault(file.metadata.num_rows > 0, []).append(file.schema_arrow)
                files += [(name, path)] * (file.metadata.num_rows > 0)
    if not schemas:
        raise InputError("no MS2 scan of any run has both peaks and a precursor. Export the spectra again")
    empty = pa.unify_schemas(schemas.get(True) or schemas[False][:1], promote_options="permissive").empty_table()
    tables = [empty.select(columns or empty.column_names).append_column("run", pa.array([], pa.string()))]
    for number, (name, path) in enumerate(files):
        if sum(map(len, tables)) >= lazy.PART_ROWS and name != files[number - 1][0]:
            yield pa.concat_tables(tables, promote_options="permissive").to_pandas(use_threads=False)
            del tables[1:]
        with Path(path).open("rb") as stream:
            table = pq.ParquetFile(stream).read(columns, use_threads=False)
        tables.append(table.append_column("run", pa.repeat(name, len(table))))
    yield pa.concat_tables(tables, promote_options="permissive").to_pandas(use_threads=False)


def rescore_files(
    matches: Mapping[str, Run], proteins: pd.DataFrame, statistics: Statistics, rescoring: Rescoring, scored: Path
) -> list[StepRecord]:
    """`matches` maps each file of the search to its run."""
    scored.mkdir(exist_ok=True)
    runs, count = list(dict.fromkeys(matches.values())), 0
    paths = scored / "unscored.parquet", scored / "others.parquet"
    with ParquetParts(paths[0], with_index=True) as crosslinks, ParquetParts(paths[1], with_index=True) as others:
        for part in _whole_runs(list(matches), [run.name for run in matches.values()]):
            for file, rows in zip((crosslinks, others), split_matches(part, runs, count), strict=True):
                file.write(rows)
            count += len(part)
    del part, rows
    tables = _open(scored, "unscored", "others")
    csms, evidence, records = score_matches(tables[0], tables[1], len(proteins), len(runs), statistics, rescoring)
    csms.save(scored / "csms.parquet")
    evidence.save(scored / "evidence.parquet")
    paths[0].unlink()
    return records


def aggregate_files(scored: Path, statistics: Statistics, levels: Path) -> StepRecord:
    levels.mkdir(exist_ok=True)
    csms, evidence = _open(scored, "csms", "evidence")
    for name, table in build_levels(csms, statistics, evidence)._asdict().items():
        table.save(levels / f"{name}.parquet")
    return describe_aggregation(statistics)


def control_files(
    scored: Path,
    levels: Path,
    proteins: pd.DataFrame,
    fdr: Fdr,
    earlier: Sequence[StepRecord],
    structures: Sequence[Path],
    distances: Distances,
    folder: Path,
) -> list[StepRecord]:
    """Writes the result tables into `folder`. `earlier` are the records of the two steps before."""
    [others] = _open(scored, "others")
    results = control_errors(Levels(*_open(levels, *Levels._fields)), others, proteins, fdr, earlier)
    write_results(with_distances(results, proteins, structures, distances), folder, naming(proteins))
    return [*results.records[len(earlier) :], StepRecord("counts", figures=results.counts())]


def _open(folder: Path, *names: str) -> list[LazyTable]:
    return [LazyTable.open(folder / f"{name}.parquet") for name in names]
