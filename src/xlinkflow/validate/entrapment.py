"""The error of accepted lists, measured by proteins that cannot be in the sample."""

import numpy as np
import pandas as pd

from xlinkflow.distinct import map_distinct
from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord

SURPRISE = 0.01


def entrapment_ends(table: LazyTable, proteins: pd.DataFrame) -> np.ndarray:
    """How many ends of each row can only come from entrapment proteins."""
    absent = set(proteins.loc[proteins["entrapment"].to_numpy(bool), "accession"])
    ends = np.zeros(len(table), np.int64)
    if absent:
        for side in "ab":
            ends += map_distinct(
                lambda cell: absent.issuperset(cell.split(";")), bool, table[f"proteins_{side}"]
            ).to_numpy()
    return ends


def false_among(one_end: int, both_ends: int, ratio: float, between: bool) -> float:
    """False rows in all, where `ratio` is entrapment peptides over sample peptides.

    Between links: OE + EE + OE / r - EE / r^2, since a wrong peptide is an entrapment one with odds r. Anything
    within one protein: E + E / r. Never fewer than were seen.
    """
    seen = one_end + both_ends
    return seen + (max(one_end / ratio - both_ends / ratio**2, 0) if between else seen / ratio)


def measure_entrapment(levels: dict[str, tuple[LazyTable, float]], proteins: pd.DataFrame) -> StepRecord:
    """`levels` maps a level's name to its table and its nominal error."""
    is_absent = proteins["entrapment"].to_numpy(bool)
    if not is_absent.any():
        return StepRecord("entrapment", skipped="the study names no entrapment proteins")
    absent, present = (int(proteins["linkable_peptides"][rows].sum()) for rows in (is_absent, ~is_absent))
    if not absent or not present:
        reason = f"the {'sample' if absent else 'entrapment'} proteins have no linkable peptide"
        return StepRecord("entrapment", skipped=reason, warnings=[f"Entrapment measures nothing: {reason}."])

    from scipy.special import bdtrc

    ratio = absent / present
    record = StepRecord("entrapment", figures={"ratio": round(ratio, 4), "levels": []})
    for level, (table, nominal) in levels.items():
        accepted = table[["category", "entrapment"]][table["accepted"]]
        for category, ends in accepted.groupby("category")["entrapment"]:
            one_end, both_ends = int((ends == 1).sum()), int((ends == 2).sum())
            estimate = false_among(one_end, both_ends, ratio, category == "between") / len(ends)
            record.figures["levels"].append(
                {
                    "level": level,
                    "category": category,
                    "nominal": nominal,
                    "accepted": len(ends),
                    "one_end": one_end,
                    "both_ends": both_ends,
                    "lower_bound": round((one_end + both_ends) / len(ends), 5),
                    "estimate": round(min(estimate, 1.0), 5),
                }
            )
            if bdtrc(one_end + both_ends - 1, len(ends), nominal) < SURPRISE:
                record.warnings.append(
                    f"{one_end + both_ends} of the {len(ends)} accepted rows at the {level} level ({category}) need an "
                    f"entrapment protein, more than an FDR of {nominal * 100:g}% explains. Check that those proteins "
                    "cannot be in the sample; if so, do not trust this list at its nominal error."
                )
    return record
