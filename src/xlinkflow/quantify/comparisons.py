"""Each condition against the reference, from the amounts in biological replicates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlinkflow.quantify.estimate.moderated import fit_conditions, p_values, q_values
from xlinkflow.validate.identity import protein_groups

COMPARED = [
    *("condition", "reference", "log2_fold_change", "p_value", "q_value", "seen_in", "replicates"),
    *("reference_replicates", "corrected_log2_fold_change", "corrected_q_value"),
]


def compare_conditions(
    amounts: np.ndarray, seen: np.ndarray, of_proteins: np.ndarray, conditions: Sequence[str], reference: str
) -> list[pd.DataFrame]:
    """A table for each other condition. The arrays are rows by units, and `conditions` has each unit's."""
    named = np.array([bool(condition) for condition in conditions])
    numbers, names = pd.factorize(np.array(conditions, object)[named])
    if reference not in names:
        return []
    base, units = list(names).index(reference), np.bincount(numbers)
    abundance = pd.DataFrame(amounts[:, named]).mean(axis=1).to_numpy()
    fits = [fit_conditions(each[:, named], numbers, len(names), abundance) for each in (amounts, amounts - of_proteins)]
    present = seen[:, named] @ (numbers[:, None] == np.arange(len(names))).astype(int)
    tables = []
    for number in np.flatnonzero(names != reference).tolist():
        table = _presence(present[:, number], present[:, base], names[number], reference)
        for prefix, fit in zip(("", "corrected_"), fits, strict=True):
            change = table[f"{prefix}log2_fold_change"] = fit.means[:, number] - fit.means[:, base]
            p = p_values(fit, change, (1 / np.maximum(fit.counts[:, [number, base]], 1)).sum(axis=1))
            p = table[f"{prefix}p_value"] = np.where(min(units[number], units[base]) > 1, p, np.nan)
            table[f"{prefix}q_value"] = q_values(p)
        tables.append(table[COMPARED])
    return tables


def compare_channels(
    ratios: np.ndarray,
    abundance: np.ndarray,
    seen: Sequence[np.ndarray],
    of_proteins: np.ndarray,
    condition: str,
    reference: str,
) -> list[pd.DataFrame]:
    """Labelled pairs: are the `ratios` of condition to reference, rows by units, other than 0?"""
    table = _presence(seen[0].sum(axis=1), seen[1].sum(axis=1), condition, reference)
    for prefix, values in (("", ratios), ("corrected_", ratios - of_proteins)):
        fit = fit_conditions(values, np.zeros(values.shape[1], int), 1, abundance)
        table[f"{prefix}log2_fold_change"] = fit.means[:, 0]
        p = table[f"{prefix}p_value"] = p_values(fit, fit.means[:, 0], 1 / np.maximum(fit.counts[:, 0], 1))
        table[f"{prefix}q_value"] = q_values(p)
    return [table[COMPARED]]


def _presence(replicates: np.ndarray, reference_replicates: np.ndarray, condition: str, reference: str) -> pd.DataFrame:
    seen_in = np.array(["neither", "condition", "reference", "both"])[(replicates > 0) + 2 * (reference_replicates > 0)]
    table = pd.DataFrame({"seen_in": seen_in, "replicates": replicates, "reference_replicates": reference_replicates})
    return table.assign(condition=condition, reference=reference)


def protein_amounts(names: pd.DataFrame, proteins: pd.DataFrame, amounts: np.ndarray) -> np.ndarray:
    """For each row of `names`, the mean amount of its two ends' proteins; NaN unless both have one."""
    padded = np.vstack([amounts, np.full(amounts.shape[1], np.nan)])
    index = pd.Index(proteins["proteins_a"])
    ends = names["proteins_a"], names["proteins_b"].mask(names["proteins_b"] == "", names["proteins_a"])
    return np.mean([padded[index.get_indexer(protein_groups(end))] for end in ends], axis=0)
