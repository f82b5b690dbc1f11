"""q-values, error probabilities and verdicts for one table, each category apart."""

import numpy as np
import pandas as pd

from xlinkflow.lazy import LazyTable, Table
from xlinkflow.study.sections.statistics import Estimator
from xlinkflow.validate import tail
from xlinkflow.validate.counts import count_above, error_probabilities, plain_false, q_values
from xlinkflow.validate.homodimers import null_above
from xlinkflow.validate.pooled import pooled_q_values

SAME_PEPTIDE = "same_peptide"
SINGLE_PEPTIDES = ("linear", "monolink", "looplink")
SCORE_DECIMALS = 4


def decoy_ends(table: pd.DataFrame | LazyTable) -> np.ndarray:
    return table["decoy_a"].to_numpy(np.int8) + table["decoy_b"].to_numpy(np.int8)


def link_categories(table: pd.DataFrame) -> np.ndarray:
    """self, between and same_peptide. Among self links, the DDs of the last would cancel the TDs of others."""
    return np.where(table["same_peptide"].to_numpy(bool), SAME_PEPTIDE, table["link_class"].to_numpy(object))


def category_rows(categories: pd.Series) -> dict[str, np.ndarray]:
    return {str(name): np.asarray(rows) for name, rows in sorted(categories.groupby(categories).indices.items())}


def add_confidence(
    table: Table, estimator: Estimator, null: pd.DataFrame | None = None, with_pep: bool = True
) -> Table:
    """Adds the q-values, pep and the counts behind them, from score, search_score, category and the decoy flags.

    A table of spectrum matches also has `repeats`: how many rows share each row's peptides. `null` holds
    the false homodimers of this level. `pep` costs the import of scipy.optimize, and is NaN without `with_pep`.
    """
    # Rounded first, so that the written scores tie exactly where these do.
    table = table.assign(score=table["score"].astype(float).round(SCORE_DECIMALS))
    score, search_score, ends = table["score"].to_numpy(), table["search_score"].to_numpy(float), decoy_ends(table)
    repeats = table["repeats"].to_numpy() if "repeats" in table else np.ones(len(table))
    categories = category_rows(table["category"])
    counts = [count_above(score[rows], ends[rows]) for rows in categories.values()]
    log_odds = [tail.as_log_odds(c, search_score[rows]) for c, rows in zip(counts, categories.values(), strict=True)]
    tails = tail.borrow_strength(
        [tail.observed_tail(odds[tail.decoy_blocks(c)]) for c, odds in zip(counts, log_odds, strict=True)]
    )

    q_value, plain_q_value, pep = np.ones((3, len(table)))
    above, shifted_above = np.zeros((3, len(table)), np.int64), np.zeros(len(table))
    for (name, rows), c, odds, fitted in zip(categories.items(), counts, log_odds, tails, strict=True):
        decoys, is_twin = np.flatnonzero(ends[rows]), name.endswith(SAME_PEPTIDE)
        burst = tail.burst_size(repeats[rows][decoys], odds[c.block[decoys]])
        shifted = null_above(null, odds) if name == SAME_PEPTIDE and null is not None else np.zeros(len(odds))
        counted = tail.counted_false(c, is_twin)
        if name in SINGLE_PEPTIDES:  # a run of hopeless targets may come before the first decoy
            counted = np.maximum(counted, tail.doubted(c, odds))
        false_targets = counted + shifted + burst * tail.unseen_false(c, odds, fitted)
        q_value[rows] = q_values(false_targets, c.tt)[c.block]
        plain_q_value[rows] = q_values(c.td + c.dd + shifted if is_twin else plain_false(c), c.tt)[c.block]
        pep[rows] = error_probabilities(false_targets, c.tt)[c.block] if with_pep else np.nan
        above[:, rows], shifted_above[rows] = (c.tt[c.block], c.td[c.block], c.dd[c.block]), shifted[c.block]
    if estimator == "plain":
        q_value = plain_q_value
    if estimator == "pooled" and len(table):
        q_value = pooled_q_values(score, ends, list(categories.values()))
    return table.assign(
        q_value=_significant(q_value),
        plain_q_value=_significant(plain_q_value),
        pep=_significant(pep),
        targets_above=above[0],
        td_above=above[1],
        dd_above=above[2],
        null_above=shifted_above,
    )


def site_q_values(table: LazyTable) -> np.ndarray:
    """The share of wrong rows, counting wrong residues too, among a category's targets up to each one.

    Rows are ranked by 1 - (1 - pep) x P(both sites). It is never below `q_value`, and empty for decoys.
    """
    links = table[["pep", "site_pair_probability", "decoy", "category", "q_value"]]
    wrong = (1 - (1 - links["pep"]) * links["site_pair_probability"]).round(12)[links["decoy"] == "TT"].sort_values()
    by_category = wrong.groupby(links["category"])
    share = by_category.cumsum() / (by_category.cumcount() + 1)
    share = share.groupby([links["category"], wrong]).transform("max")  # ties stand or fall together
    return np.maximum(share.reindex(links.index).to_numpy().round(6), links["q_value"].to_numpy())


def add_verdicts(table: Table, limit: float) -> Table:
    passes = table["q_value"].to_numpy() <= limit
    return table.assign(passes=passes, accepted=passes & (decoy_ends(table) == 0))


def best_first(table: LazyTable) -> LazyTable:
    """Ties keep their order, which goes back to run and spectrum."""
    return table.take(np.argsort(-table["score"].to_numpy(), kind="stable"))


def _significant(values: np.ndarray) -> np.ndarray:
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.fromiter((float(f"{value:.6g}") for value in distinct.data), float, len(distinct))[inverse]
