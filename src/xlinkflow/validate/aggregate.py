"""From the rows of one level to those of the next. Nothing here treats a decoy differently from a target."""

from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.lazy import LazyTable
from xlinkflow.study.sections.statistics import Aggregation
from xlinkflow.validate.clam import rescale
from xlinkflow.validate.confidence import category_rows, decoy_ends
from xlinkflow.validate.counts import count_above, plain_false


def aggregate(
    children: LazyTable, parent: np.ndarray, method: Aggregation, columns: list[str], counted_as: str = ""
) -> LazyTable:
    """One row for each number in `parent` (0, 1, ...), in that order, with the `columns` of its best child.

    `children` are sorted best first. Their number is in the column `counted_as`, if there is one.
    """
    _, best, sizes = np.unique(parent, return_index=True, return_counts=True)
    parents = children.only(columns).take(best).renumbered()
    return parents.assign(
        score=_parent_scores(children, parent, method),
        search_score=children["search_score"].groupby(parent).max().to_numpy(float),
        **{counted_as: sizes} if counted_as else {},
    )


def _parent_scores(children: LazyTable, parent: np.ndarray, method: Aggregation) -> np.ndarray:
    score = children["score"]
    best = score.groupby(parent).max().to_numpy(float)
    if method == "best" or not len(children):
        return best
    if method == "quadrature":
        return np.where(best > 0, np.sqrt((score.clip(lower=0) ** 2).groupby(parent).sum().to_numpy()), best)
    forwarded = np.zeros(len(children), bool)
    values, ends = score.to_numpy(), decoy_ends(children)
    for rows in category_rows(children["category"]).values():
        forwarded[rows] = values[rows] >= equal_error_score(values[rows], ends[rows])
    # A parent with no child above the cut-off stays in the table, at 0, so that every id can be followed.
    scaled = pd.Series(rescale(values)).where(forwarded)
    return rescale(crimp_mean(scaled.groupby(parent)).fillna(0).to_numpy())


def crimp_mean(grouped_scores: Any) -> pd.Series:
    """(max + sum) / (n + 2) of each group."""
    return (grouped_scores.max() + grouped_scores.sum()) / (grouped_scores.count() + 2)


def equal_error_score(score: np.ndarray, ends: np.ndarray) -> float:
    """The smallest score at which the FDR is nearest to the false omission rate, the true share of targets below."""
    counts = count_above(score, ends)
    false_above = np.minimum(plain_false(counts), counts.tt)
    true_above = np.maximum.accumulate(counts.tt - false_above)
    targets_below = counts.tt[-1] - counts.tt
    true_below = np.minimum(true_above[-1] - true_above, targets_below)
    gap = np.abs(false_above / np.maximum(counts.tt, 1) - true_below / np.maximum(targets_below, 1))
    return float(counts.score[gap == gap.min()][-1])
