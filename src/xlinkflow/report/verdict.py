"""The short answer to "can I trust it", above the charts that back it."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.lazy import LazyTable
from xlinkflow.report.charts import percent, plain_name
from xlinkflow.study.sections.statistics import Fdr

CERTAIN_SITE = 0.75


def is_localised(links: pd.DataFrame | LazyTable, fdr: Fdr) -> pd.Series | None:
    """None for the results of a version that did not estimate the error of sites."""
    return links["site_q_value"] <= fdr.residue_pair if "site_q_value" in links else None


def too_few_decoys(summary: Mapping[str, Any], level: str) -> str:
    """Names the lists of a level that are so short that less than one decoy would pass the limit."""
    lists = summary["steps"].get("fdr", {}).get("figures", {}).get("levels", [])
    short = [one for one in lists if one["level"] == level and 0 < one["accepted"] * one["limit"] < 1]
    parts = [f"{one['accepted']:,} {'PPIs' if level == 'ppi' else plain_name(one['category'])}" for one in short]
    return f"Too few decoys to count the error of: {', '.join(parts)}." if parts else ""


def in_brief(analysis: Analysis) -> Iterator[str]:
    links = analysis.results.residue_pairs[analysis.results.residue_pairs["accepted"]]
    if not len(links):
        return
    expected = len(links) * analysis.fdr.residue_pair
    false_links = f"up to about {expected:,.0f}" if expected >= 1 else "fewer than one"
    yield (
        f"At {percent(analysis.fdr.residue_pair)} FDR, expect {false_links} of the {len(links):,} links to be false. "
        f"{(links['csms'] == 1).sum():,} rest on a single spectrum."
    )
    uncertain = (links[["site_probability_a", "site_probability_b"]].min(axis=1) < CERTAIN_SITE).sum()
    localised = is_localised(links, analysis.fdr)
    if localised is not None and not localised.any():
        yield (
            "No link is localised: the FDR vouches for the peptides, not for the exact residues. "
            "The table gives the residues that the spectra cannot tell apart."
        )
    elif localised is not None:
        yield (
            f"{localised.sum():,} of the {len(links):,} are localised: "
            "they keep that FDR even if a wrong residue counts as false."
            + " For the others, the table gives the residues that the spectra cannot tell apart."
            * (not localised.all())
        )
    elif uncertain:
        yield (
            f"The FDR vouches for the peptides, not for the exact residues: {uncertain:,} of the links have a site "
            f"certainty below {CERTAIN_SITE}."
        )
    for comparison in analysis.comparisons:
        within, over = (comparison["figures"][key] for key in ("within_limit", "over_limit"))
        if within + over:
            yield f"In {comparison['name']}, {within:,} of {within + over:,} measured links are within the limit."
