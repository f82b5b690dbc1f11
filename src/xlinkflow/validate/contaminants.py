"""Which rows involve a contaminant."""

import numpy as np
import pandas as pd

from xlinkflow.distinct import map_distinct
from xlinkflow.lazy import LazyTable


def has_contaminant(table: pd.DataFrame | LazyTable, proteins: pd.DataFrame) -> np.ndarray:
    """Whether either end of each row can come from one. A decoy counts as its target."""
    names = set(proteins.loc[proteins["contaminant"], "accession"]) if "contaminant" in proteins else set()
    found = np.zeros(len(table), bool)
    if names:
        for side in "ab":
            found |= map_distinct(
                lambda cell: not names.isdisjoint(cell.split(";")), bool, table[f"proteins_{side}"]
            ).to_numpy()
    return found
