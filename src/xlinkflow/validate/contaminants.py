"""Which rows involve a contaminant."""

import numpy as np
import pandas as pd


def has_contaminant(table: pd.DataFrame, proteins: pd.DataFrame) -> np.ndarray:
    """Whether either end of each row can come from one. A decoy counts as its target."""
    names = set(proteins.loc[proteins["contaminant"], "accession"]) if "contaminant" in proteins else set()
    found = np.zeros(len(table), bool)
    if names:
        for side in "ab":
            found |= np.array([not names.isdisjoint(p.split(";")) for p in table[f"proteins_{side}"].tolist()], bool)
    return found
