"""The table that compares a study with its variants."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xlinkflow.pipeline.finish.summary import seconds_by_rule
from xlinkflow.pipeline.layout import lineage, variant_folder
from xlinkflow.validate.results import read_results
from xlinkflow.validate.tsv import write_tsv

# What makes two rows the same finding: columns of the row, and columns of each of its two ends.
_IDENTITY = {
    "csms": (["run", "spectrum_index"], ["peptide"]),
    "peptide_pairs": ([], ["peptide", "site"]),
    "residue_pairs": ([], ["proteins", "positions"]),
    "ppis": ([], ["proteins"]),
}


def findings(table: pd.DataFrame, level: str) -> pd.Series:
    """A key for each accepted row that does not depend on which end is called a."""
    accepted = table[table["accepted"]]
    own, of_ends = _IDENTITY[level]

    def rows(columns: list[str]) -> list[tuple[object, ...]]:
        return [tuple(row) for row in accepted[columns].to_numpy()]

    ends = [rows([f"{column}_{side}" for column in of_ends]) for side in "ab"]
    keys = [(row, frozenset((a, b))) for row, a, b in zip(rows(own), *ends, strict=True)]
    return pd.Series(keys, dtype=object)


def compare_variants(root: Path, records: Sequence[str], output: Path) -> None:
    """`records` are those of `fdr`, the study's first. `shared_*` counts findings in common with it."""
    rows = []
    reference: dict[str, set[object]] = {}
    for record in records:
        variant = Path(record).stem
        results = read_results(variant_folder(root, variant))
        found = {level: findings(getattr(results, level), level) for level in _IDENTITY}
        reference = reference or {level: set(keys) for level, keys in found.items()}
        rows.append(
            {"variant": variant}
            | {level: len(keys) for level, keys in found.items()}
            | {f"shared_{level}": sum(key in reference[level] for key in keys) for level, keys in found.items()}
            | {"seconds": round(sum(seconds_by_rule(root, lineage(root, [record])).values()), 1)}
        )
    write_tsv(pd.DataFrame(rows), output)
