"""The tables that compare a study with its variants."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xlinkflow.lazy import LazyTable
from xlinkflow.pipeline.finish.summary import seconds_by_rule
from xlinkflow.pipeline.layout import lineage, variant_folder
from xlinkflow.validate.results import LazyResults, open_results
from xlinkflow.validate.tsv import write_tsv

# What makes two rows the same finding: columns of the row, and columns of each of its two ends.
_IDENTITY = {
    "csms": (["run", "spectrum_index"], ["peptide"]),
    "peptide_pairs": ([], ["peptide", "site"]),
    "residue_pairs": ([], ["proteins", "positions"]),
    "ppis": ([], ["proteins"]),
}
_LINK_COLUMNS = [f"{name}_{side}" for name in ("proteins", "positions", "genes", "residues") for side in "ab"]


def findings(table: pd.DataFrame | LazyTable, level: str) -> pd.Series:
    """A key for each accepted row that does not depend on which end is called a."""
    accepted = table[table["accepted"]]
    own, of_ends = _IDENTITY[level]

    def rows(columns: list[str]) -> list[tuple[object, ...]]:
        return [tuple(row) for row in accepted[columns].to_numpy()]

    ends = [rows([f"{column}_{side}" for column in of_ends]) for side in "ab"]
    keys = [(row, frozenset((a, b))) for row, a, b in zip(rows(own), *ends, strict=True)]
    return pd.Series(keys, dtype=object)


def changed_links(main: pd.DataFrame, variant: pd.DataFrame) -> pd.DataFrame:
    """The residue pairs that only one of two tables accepts, each with the figures of the table that does."""
    parts = []
    for change, own, other in (("gained", variant, main), ("lost", main, variant)):
        others = set(findings(other, "residue_pairs"))
        only = own[own["accepted"]].loc[[key not in others for key in findings(own, "residue_pairs")]]
        columns = ["change", *_LINK_COLUMNS, "link_class", "csms", "q_value"]
        parts.append(only.assign(change=change).reindex(columns=columns, fill_value=""))
    return pd.concat(parts, ignore_index=True)


def _accepted_links(results: LazyResults) -> pd.DataFrame:
    return results.residue_pairs[results.residue_pairs["accepted"]].load()


def compare_variants(root: Path, records: Sequence[str], output: Path) -> None:
    """`records` are those of `fdr`, the study's first. `shared_*` counts findings in common with it.

    Each variant's folder gets `changed_links.tsv`.
    """
    rows, main_links = [], _accepted_links(open_results(root))
    reference: dict[str, set[object]] = {}
    for record in records:
        variant = Path(record).stem
        results = open_results(variant_folder(root, variant))
        if reference:
            changes = changed_links(main_links, _accepted_links(results))
            write_tsv(changes, variant_folder(root, variant) / "changed_links.tsv")
        found = {level: findings(getattr(results, level), level) for level in _IDENTITY}
        reference = reference or {level: set(keys) for level, keys in found.items()}
        rows.append(
            {"variant": variant}
            | {level: len(keys) for level, keys in found.items()}
            | {f"shared_{level}": sum(key in reference[level] for key in keys) for level, keys in found.items()}
            | {"seconds": round(sum(seconds_by_rule(root, lineage(root, [record])).values()), 1)}
        )
    write_tsv(pd.DataFrame(rows), output)
