"""The table that compares a study with its variants."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from xlinkflow.pipeline.layout import Layout
from xlinkflow.pipeline.summary import seconds_by_rule
from xlinkflow.study.load import MAIN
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


def compare_variants(root: Path, benchmarks: Mapping[str | None, Sequence[str]], output: Path) -> None:
    """The study comes first. `shared_*` counts the findings in common with it; `seconds` includes shared jobs."""
    rows = []
    reference: dict[str, set[object]] = {}
    for variant, files in benchmarks.items():
        results = read_results(Path(Layout(root).result("", variant)))
        found = {level: findings(getattr(results, level), level) for level in _IDENTITY}
        reference = reference or {level: set(keys) for level, keys in found.items()}
        rows.append(
            {"variant": variant or MAIN}
            | {level: len(keys) for level, keys in found.items()}
            | {f"shared_{level}": sum(key in reference[level] for key in keys) for level, keys in found.items()}
            | {"seconds": round(sum(seconds_by_rule(root, files).values()), 1)}
        )
    write_tsv(pd.DataFrame(rows), output)
