"""A study's results, in memory and in its result folder."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.search.columns import FEATURES
from xlinkflow.validate.confidence import SCORE_DECIMALS
from xlinkflow.validate.files import FILTERED, MANIFEST, SUPPORT, TYPED, UNFILTERED
from xlinkflow.validate.tsv import write_tsv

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


@dataclass(frozen=True)
class Results:
    """The first six tables hold decoys and rejected rows too, best first; `accepted` marks the rest."""

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    psms: pd.DataFrame
    noncovalent: pd.DataFrame
    by_sample: pd.DataFrame
    by_condition: pd.DataFrame
    records: list[StepRecord]
    second_csms: pd.DataFrame
    """Like `csms`, for a second ion in a scan's isolation window. They count in all levels above."""

    @cached_property
    def all_csms(self) -> pd.DataFrame:
        """Whatever can stand behind a link, by `csm_id`. A scan may have two rows here."""
        tables = [self.csms.assign(second_match=False), self.second_csms.assign(second_match=True)]
        return pd.concat(tables).sort_values("csm_id", ignore_index=True) if len(self.second_csms) else tables[0]

    def counts(self) -> dict[str, dict[str, int]]:
        """Accepted rows of each table: the total, and how it divides."""
        counts = {}
        for name in UNFILTERED:
            table = getattr(self, name)
            column = "kind" if name == "psms" else "link_class"
            parts = {"psms": ["linear", "monolink", "looplink"], "ppis": []}.get(name, ["self", "between"])
            counts[name] = {"total": int(table["accepted"].sum())}
            counts[name] |= {part: int((table["accepted"] & (table[column] == part)).sum()) for part in parts}
        return counts


def write_results(results: Results, folder: Path) -> None:
    """Text tables for people, and an exact typed copy for `read_results`."""
    (folder / TYPED).mkdir(parents=True, exist_ok=True)
    (folder / MANIFEST).unlink(missing_ok=True)
    for name in UNFILTERED + SUPPORT:
        table = getattr(results, name)
        table.to_parquet(folder / TYPED / f"{name}.parquet", index=False)
        if name in SUPPORT:
            write_tsv(table, folder / f"{name}.tsv")
            continue
        _write_for_reading(table, folder / "unfiltered" / f"{name}.tsv")
        if name in FILTERED:
            features = [feature for feature in FEATURES if feature not in _FIRST_COLUMNS]
            accepted = table.drop(columns=["accepted", "passes", *features], errors="ignore")[table["accepted"]]
            _write_for_reading(accepted, folder / f"{name}.tsv")
    records = [asdict(record) for record in results.records]
    manifest = {"format_version": FORMAT_VERSION, "tables": UNFILTERED + SUPPORT, "records": records}
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_results(folder: Path) -> Results:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if manifest.get("format_version") != FORMAT_VERSION:
            raise ValueError(f"format {manifest.get('format_version')}, where this version reads {FORMAT_VERSION}")
        names = manifest.get("tables", [name for name in UNFILTERED + SUPPORT if name != "second_csms"])
        tables = {name: pd.read_parquet(folder / TYPED / f"{name}.parquet") for name in names}
        tables.setdefault("second_csms", tables["csms"].head(0))  # 0.1.0 searched none
    except (OSError, ValueError) as error:
        raise InputError(f"{folder} holds no readable results ({error}). Run the study to the end again") from error
    return Results(**tables, records=[StepRecord(**record) for record in manifest["records"]])


def _write_for_reading(table: pd.DataFrame, path: Path) -> None:
    """The columns that people look for first, and measurements without meaningless digits."""
    first = [name for name in _FIRST_COLUMNS if name in table]
    table = table[first + [name for name in table.columns if name not in first]]
    rounded = [
        name for name in table.columns if table[name].dtype.kind == "f" and not name.endswith(("q_value", "pep"))
    ]
    decimals = {name: 6 if name.endswith(("_mz", "_mass")) else SCORE_DECIMALS for name in rounded}
    write_tsv(table, path, decimals=decimals)
