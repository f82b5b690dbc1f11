"""The decoy counts behind each estimate, and what a user should know about them."""

import numpy as np

from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.study.sections.statistics import Estimator
from xlinkflow.validate.confidence import SAME_PEPTIDE, category_rows, decoy_ends

_NOUNS = {"csm": "CSMs", "peptide_pair": "peptide pairs", "residue_pair": "residue pairs", "ppi": "PPIs", "psm": "PSMs"}


def describe_estimates(levels: dict[str, tuple[LazyTable, float]], estimator: Estimator) -> StepRecord:
    """`levels` maps a level's name to its table and its FDR limit."""
    lists: list[dict] = []
    for level, (table, limit) in levels.items():
        ends, passes = decoy_ends(table), table["passes"].to_numpy(bool)
        for category, rows in category_rows(table["category"]).items():
            targets, td, dd = np.bincount(ends[rows], minlength=3).tolist()
            accepted, td_passing, dd_passing = np.bincount(ends[rows][passes[rows]], minlength=3).tolist()
            lists.append(
                {"level": level, "category": category, "limit": limit, "accepted": accepted, "targets": targets}
                | {"td": td, "dd": dd, "td_passing": td_passing, "dd_passing": dd_passing}
                | {"too_few_decoys": 0 < accepted * limit < 1}
            )
    links, limit = levels["residue_pair"]
    figures = {"levels": lists, "localised": int((links["accepted"] & (links["site_q_value"] <= limit)).sum())}
    return StepRecord("fdr", estimator, figures=figures, warnings=_warnings(lists, estimator))


def _warnings(lists: list[dict], estimator: Estimator) -> list[str]:
    warnings = []
    thin = [x for x in lists if x["too_few_decoys"]]
    if thin and estimator != "tail":
        warnings.append(
            f"Too few decoys to count the error of these short lists: {_listed(thin)}. "
            "A q-value of 0 there does not mean no error; fdr.estimator: tail allows for this."
        )
    cancelled = [x for x in lists if x["category"] != SAME_PEPTIDE and 0 < x["dd_passing"] >= x["td_passing"]]
    if cancelled and estimator != "tail":
        warnings.append(
            f"Decoy-decoy matches cancel all target-decoy matches above the threshold of: {_listed(cancelled)}. "
            "The error there is underestimated; fdr.estimator: tail allows for this."
        )
    return warnings


def _listed(lists: list[dict]) -> str:
    parts: dict[str, list[str]] = {}
    for x in lists:
        category = x["category"].replace("_", "-")
        parts.setdefault(x["level"], []).append(f"{x['accepted']} {category}")
    return ", ".join(f"{_NOUNS[level]} ({', '.join(texts)})" for level, texts in parts.items())
