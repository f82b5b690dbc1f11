"""Panels on the distances of links in each structure."""

from collections.abc import Iterator, Mapping
from typing import Any

from xlinkflow.analysis import Analysis
from xlinkflow.report.charts import COLOURS, Chart, FigureTable, Panel, Series, percent


def structure_panels(analysis: Analysis) -> Iterator[Panel]:
    for comparison in analysis.comparisons:
        if comparison["histogram"]:
            yield _distances(comparison["name"], comparison["histogram"], comparison["figures"])
        yield _counts(comparison)


def _distances(name: str, histogram: Mapping[str, list[float]], figures: Mapping[str, Any]) -> Chart:
    scale = sum(histogram["links"]) / sum(histogram["linkable"])
    p_value = figures["rank_sum_p"]
    verdict = "shorter" if p_value < 0.05 else "not clearly shorter"
    return Chart(
        "histogram",
        f"Distances in {name}",
        f"The links (median {figures['median_angstrom']} Å) are {verdict} than all pairs that the linker could join "
        f"(median {figures['linkable_median_angstrom']} Å): rank-sum test, "
        + (f"p = {p_value:.1e}." if p_value > 1e-300 else "p < 1e-300."),
        histogram["edges_angstrom"],
        [
            Series("All linkable pairs, scaled", COLOURS["muted"], [scale * count for count in histogram["linkable"]]),
            Series("Accepted links", COLOURS["self"], histogram["links"]),
        ],
        "C-alpha distance (Å)",
        "Links",
        [(limit, f"limit, {limit:g} Å") for limit in figures["limits_angstrom"]],
    )


def _counts(comparison: Mapping[str, Any]) -> FigureTable:
    figures = comparison["figures"]
    labels = {
        "measured": "Measured",
        "within_limit": "… within the limit",
        "over_limit": "… over the limit",
        "no_coordinates": f"On a residue without coordinates (residues: {figures['residues_without_coordinates']})",
        "needs_two_copies": "In need of a second copy of the protein",
        "not_in_structure": "On a protein that the structure lacks",
    }
    rows = [[label, f"{figures[key]:,}"] for key, label in labels.items()]
    chains = [f"{one['chain']} = {one['protein']} ({one['identity']:.0%} identical)" for one in comparison["chains"]]
    caption = f"Chains: {', '.join(chains[:6]) or 'none matches a linked protein'}"
    caption += f", and {len(chains) - 6} more." if len(chains) > 6 else "."
    if figures["linkable_share_within_limit"] is not None:
        caption += f" Of all linkable pairs, {percent(figures['linkable_share_within_limit'])} are within the limit."
    caption += " Distances play no part in the FDR."
    return FigureTable(f"Links on {comparison['name']}", caption, ["Accepted links", "Count"], rows)
