"""The quantities of a study, in memory and in its result folder."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xlinkflow.quantify.files import TYPED
from xlinkflow.validate.tsv import write_tsv

CHANGED_Q_VALUE = 0.05
_LINK_LEVELS = ("residue_pair", "ppi")


class Quantities(NamedTuple):
    """docs/quantification.md describes the tables. Here each holds all four levels."""

    quantities: pd.DataFrame
    comparisons: pd.DataFrame
    ratios: pd.DataFrame
    ions: pd.DataFrame


def write_quantities(tables: Quantities, folder: Path) -> None:
    (folder / TYPED).mkdir(parents=True, exist_ok=True)
    for name, table in tables._asdict().items():
        table.to_parquet(folder / TYPED / f"{name}.parquet", index=False)
        table = table.round({column: 4 for column in table if "log2" in column} | {"intensity": 2, "seconds": 2})
        if name in ("quantities", "comparisons"):
            is_link = table["level"].isin(_LINK_LEVELS)
            write_tsv(table[is_link], folder / f"{name}.tsv")
            write_tsv(table[~is_link], folder / "quantification" / f"protein_{name}.tsv")
        elif name == "ratios":
            write_tsv(table, folder / "quantification" / "ratios.tsv")


def read_quantities(folder: Path) -> Quantities | None:
    """None for a folder from before this step existed."""
    paths = [folder / TYPED / f"{name}.parquet" for name in Quantities._fields]
    return Quantities(*map(pd.read_parquet, paths)) if all(path.exists() for path in paths) else None
