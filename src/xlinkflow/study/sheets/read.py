"""From a sample sheet of either form to its runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow.records import StepRecord
from xlinkflow.study.samples import Run, run_name
from xlinkflow.study.sheets.plain import sheet_runs
from xlinkflow.study.sheets.sdrf import sdrf_runs
from xlinkflow.study.sheets.table import read_table


def read_samples(
    sheet: Path, settings: Mapping[str, Any] | None = None, downloads: Sequence[Path] = ()
) -> tuple[list[Run], StepRecord]:
    """The runs of a sample sheet or an SDRF file, and what was taken from it.

    `settings` are the study's, as plain values: an SDRF file is compared with them. `downloads` are the spectrum
    files that the study will fetch, which rows may name although they do not exist yet.
    """
    table = read_table(Path(sheet))
    if table.is_sdrf:
        runs, record = sdrf_runs(table, settings or {}, downloads)
    else:
        runs, record = sheet_runs(table, downloads)
    listed = {run_name(run.path) for run in runs}
    if unlisted := [path.name for path in downloads if run_name(path) not in listed]:
        record.warnings.append(
            f"{len(unlisted)} downloads, such as {unlisted[0]}, are not in {table.path.name} and are left out"
        )
    return runs, record
