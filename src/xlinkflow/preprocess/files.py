"""The files that make up one preprocessed run: a spectrum store, and a small table from each step."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from xlinkflow.errors import InputError

_FORMAT_VERSION = 1

_FEATURE_COLUMNS = {
    "mz": pa.float64(),  # monoisotopic
    "charge": pa.int8(),
    "rt_seconds": pa.float64(),  # of the apex
    "intensity": pa.float64(),  # as the finder defines it
    # Two corners of the box around the feature's peaks.
    **dict.fromkeys(["first_seconds", "lowest_mz", "last_seconds", "highest_mz"], pa.float64()),
    "faims_volts": pa.float64(),  # infinite without FAIMS
}
# These tables have at most one row per MS2 scan, by ascending spectrum_index. A scan without a row is left as it is.
_COLUMNS = {
    "precursors": {
        "precursor_mz": pa.float64(),  # of the isotope peak that the file names
        "charge": pa.int8(),
        "heaviest_isotope": pa.int8(),  # the monoisotopic peak lies from this many peaks below precursor_mz ...
        "lightest_isotope": pa.int8(),  # ... to this many; -1 is one peak above
        "ms1_intensity": pa.float64(),
    },
    "mass_range": {"isotope_mask": pa.uint32()},
    "calibration": {
        "precursor_error_mz": pa.float64(),
        "fragment_error_mz": pa.list_(pa.float32()),  # at each of curves.KNOTS_MZ
    },
    "peak_filter": {"keep": pa.list_(pa.bool_())},
}


@dataclass(frozen=True)
class RunFiles:
    """A step that is off or was skipped has no table."""

    store: Path
    precursors: Path | None = None
    mass_range: Path | None = None
    calibration: Path | None = None
    peak_filter: Path | None = None
    features: Path | None = None

    def table(self, step: str) -> pa.Table:
        """One step's table, memory-mapped. It is empty if the step did not run."""
        path, schema = getattr(self, step), table_schema(step)
        if path is None:
            return schema.empty_table()
        cure = "Delete it and run again"
        try:
            table = pa.ipc.open_file(pa.memory_map(str(path))).read_all()
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"{path}: cannot read this {step} table ({error}). {cure}") from error
        if not table.schema.equals(schema, check_metadata=True):
            raise InputError(f"{path}: this is not a {step} table of format version {_FORMAT_VERSION}. {cure}")
        return table


def table_schema(step: str) -> pa.Schema:
    columns = _FEATURE_COLUMNS if step == "features" else {"spectrum_index": pa.int64(), **_COLUMNS[step]}
    return pa.schema(columns, metadata={"step": step, "format_version": str(_FORMAT_VERSION)})


def write_table(path: Path, step: str, *batches: Mapping[str, Any] | pd.DataFrame) -> None:
    """Each batch maps the step's column names to arrays. Without batches, the table changes nothing."""
    schema = table_schema(step)
    with pa.ipc.new_file(str(path), schema) as writer:
        for batch in batches:
            writer.write_table(pa.table({name: batch[name] for name in schema.names}, schema=schema))
