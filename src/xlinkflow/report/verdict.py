"""The short answer to "can I trust it", above the charts that back it."""

from collections.abc import Iterator

from xlinkflow.analysis import Analysis
from xlinkflow.report.charts import percent

CERTAIN_SITE = 0.75


def in_brief(analysis: Analysis) -> Iterator[str]:
    links = analysis.results.residue_pairs[analysis.results.residue_pairs["accepted"]]
    if links.empty:
        return
    expected = len(links) * analysis.fdr.residue_pair
    false_links = f"up to about {expected:,.0f}" if expected >= 1 else "fewer than one"
    yield (
        f"At {percent(analysis.fdr.residue_pair)} FDR, expect {false_links} of the {len(links):,} links to be false. "
        f"{(links['csms'] == 1).sum():,} rest on a single spectrum."
    )
    uncertain = (links[["site_probability_a", "site_probability_b"]].min(axis=1) < CERTAIN_SITE).sum()
    if uncertain:
        yield (
            f"The FDR vouches for the peptides, not for the exact residues: {uncertain:,} of the links have a site "
            f"certainty below {CERTAIN_SITE}."
        )
    for comparison in analysis.comparisons:
        within, over = (comparison["figures"][key] for key in ("within_limit", "over_limit"))
        if within + over:
            yield f"In {comparison['name']}, {within:,} of {within + over:,} measured links are within the limit."
