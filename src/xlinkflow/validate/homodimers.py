"""False homodimers by their own null, which the search draws at shifted masses (search/candidates/homodimers.py)."""

import numpy as np
import pandas as pd

from xlinkflow.lazy import LazyTable
from xlinkflow.search.arrays import NULL_SHIFTS

NULL_COLUMNS = ["homodimer_null_score", "homodimer_null_weight", "homodimer_null_id"]


def null_of(matches: LazyTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `score` and `weight` of each null match, and of each distinct one for the levels above the spectrum."""
    null = matches[NULL_COLUMNS].set_axis(["score", "weight", "id"], axis=1).dropna()
    null = null.sort_index().sort_values("score", ascending=False, kind="stable")
    return null, null.drop_duplicates("id")


def null_above(null: pd.DataFrame, search_score: np.ndarray) -> np.ndarray:
    """False homodimers to expect at or above each search score, with one null match that may just have been missed."""
    above = np.searchsorted(-null["score"].to_numpy(), -search_score, side="right")
    return np.append(0.0, null["weight"].cumsum())[above] + 1 / NULL_SHIFTS


def in_search_order(csms: LazyTable, score: np.ndarray) -> np.ndarray:
    """The final scores, dealt anew among the same-peptide links: their null has only a search score."""
    rows, score = np.flatnonzero(csms["same_peptide"]), score.copy()
    score[rows[np.argsort(csms["search_score"].to_numpy()[rows], kind="stable")]] = np.sort(score[rows])
    return score
