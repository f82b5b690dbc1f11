"""A study's results, in memory and in its result folder."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic

import numpy as np
import pandas as pd

from xlinkflow.errors import InputError
from xlinkflow.lazy import LazyTable, ParquetParts, Table
from xlinkflow.records import StepRecord
from xlinkflow.search.columns import FEATURES
from xlinkflow.validate.confidence import SCORE_DECIMALS
from xlinkflow.validate.files import FILTERED, MANIFEST, SUPPORT, TYPED, UNFILTERED
from xlinkflow.validate.tsv import append_cells, as_cells

FORMAT_VERSION = 1
_FIRST_COLUMNS = (
    *("run", "spectrum_index", "scan", "title", "charge", "kind", "peptide_a", "peptide_b", "site_a", "site_b"),
    *("proteins_a", "proteins_b", "positions_a", "positions_b", "genes_a", "genes_b", "residues_a", "residues_b"),
    *("position_range_a", "position_range_b", "protein_names_a", "protein_names_b", "distance_angstrom"),
    *("link_class", "decoy", "score", "q_value", "site_q_value", "plain_q_value", "pep"),
    *("residue_pair_q_value", "ppi_q_value"),
    *("csms", "peptide_pairs", "residue_pairs", "runs", "samples", "conditions", "linker", "proforma"),
    *("site_probability_a", "site_probability_b", "isotope_error", "precursor_ppm", "ms1_intensity"),
    *("csm_id", "peptide_pair_id", "residue_pair_id", "ppi_id", "best_csm_id", "accepted", "passes", "category"),
    *(
        "targets_above",
        "td_above",
        "dd_above",
        "null_above",
        "search_score",
        "entrapment",
        "sample",
        "condition",
        "replicate",
    ),
)
_ONLY_UNFILTERED = {"accepted", "passes", *(set(FEATURES) - set(_FIRST_COLUMNS))}


@dataclass(frozen=True)
class _Tables(Generic[Table]):
    csms: Table
    peptide_pairs: Table
    residue_pairs: Table
    ppis: Table
    psms: Table
    noncovalent: Table
    by_sample: Table
    by_condition: Table
    records: list[StepRecord]
    second_csms: Table
    """Like `csms`, for a second ion in a scan's isolation window. They count in all levels above."""

    def counts(self) -> dict[str, dict[str, int]]:
        """Accepted rows of each table: the total, and how it divides."""
        counts = {}
        for name in UNFILTERED:
            table = getattr(self, name)
            column = "kind" if name == "psms" else "link_class"
            parts = {"psms": ["linear", "monolink", "looplink"], "ppis": []}.get(name, ["self", "between"])
            accepted = table["accepted"]
            kinds = table[column][accepted] if parts else None
            counts[name] = {"total": int(accepted.sum())} | {part: int(np.sum(kinds == part)) for part in parts}
        return counts


@dataclass(frozen=True)
class Results(_Tables[pd.DataFrame]):
    """The first six tables hold decoys and rejected rows too, best first; `accepted` marks the rest."""

    @cached_property
    def all_csms(self) -> pd.DataFrame:
        """Whatever can stand behind a link, by `csm_id`. A scan may have two rows here."""
        return _all_csms(LazyTable.of(self.csms), LazyTable.of(self.second_csms)).load()


@dataclass(frozen=True)
class LazyResults(_Tables[LazyTable]):
    """The same, for the workflow, which never needs all rows and all columns at once."""

    @cached_property
    def all_csms(self) -> LazyTable:
        return _all_csms(self.csms, self.second_csms)

    def load(self) -> Results:
        return Results(**{name: getattr(self, name).load() for name in UNFILTERED + SUPPORT}, records=self.records)


def _all_csms(first: LazyTable, second: LazyTable) -> LazyTable:
    tables = first.assign(second_match=False), second.assign(second_match=True)
    csms = LazyTable.concat(tables, tables[0].columns)
    return csms.take(np.argsort(csms["csm_id"].to_numpy())).renumbered() if len(second) else csms


def write_results(
    results: Results | LazyResults,
    folder: Path,
    named: Callable[[str, pd.DataFrame], pd.DataFrame] = lambda name, part: part,
) -> None:
    """Text tables for people, and an exact typed copy for `read_results`. `named` completes each part of each table."""
    (folder / TYPED).mkdir(parents=True, exist_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    for name in UNFILTERED + SUPPORT:
        with ExitStack() as stack:
            typed = stack.enter_context(ParquetParts(folder / TYPED / f"{name}.parquet", with_index=False))
            path = folder / ("" if name in SUPPORT else "unfiltered") / f"{name}.tsv"
            every_row = stack.enter_context(path.open("wb"))
            accepted = stack.enter_context((folder / path.name).open("wb")) if name in FILTERED else None
            for part in LazyTable.of(getattr(results, name)).parts():
                typed.write(part := named(name, part))
                cells = as_cells(part if name in SUPPORT else _for_reading(part))
                append_cells(cells, every_row)
                if accepted:
                    shown = [column for column in cells.column_names if column not in _ONLY_UNFILTERED]
                    append_cells(cells.select(shown).filter(part["accepted"].to_numpy()), accepted)
    records = [asdict(record) for record in results.records]
    manifest = {"format_version": FORMAT_VERSION, "tables": UNFILTERED + SUPPORT, "records": records}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_results(folder: Path) -> Results:
    return Results(**_read(folder, pd.read_parquet))


def open_results(folder: Path) -> LazyResults:
    return LazyResults(**_read(folder, LazyTable.open))


def _read(folder: Path, read_table: Callable[[Path], Any]) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if manifest.get("format_version") != FORMAT_VERSION:
            raise ValueError(f"format {manifest.get('format_version')}, where this version reads {FORMAT_VERSION}")
        names = manifest.get("tables", [name for name in UNFILTERED + SUPPORT if name != "second_csms"])
        tables = {name: read_table(folder / TYPED / f"{name}.parquet") for name in names}
        tables.setdefault("second_csms", tables["csms"].take(np.arange(0)))  # 0.1.0 searched none
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} holds no readable results ({error}). Run the study to the end again") from error
    return tables | {"records": [StepRecord(**record) for record in manifest["records"]]}


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that people look for first, and measurements without meaningless digits."""
    columns: dict[str, Any] = {}
    for name in dict.fromkeys([*(name for name in _FIRST_COLUMNS if name in table), *table.columns]):
        columns[name] = values = table[name]
        if values.dtype.kind == "f" and not name.endswith(("q_value", "pep")):
            columns[name] = values.to_numpy(float).round(6 if name.endswith(("_mz", "_mass")) else SCORE_DECIMALS)
    return pd.DataFrame(columns, copy=False)
