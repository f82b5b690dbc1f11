"""Panels on how well targets stand apart from decoys, and on the error behind each count."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xlinkflow.analysis import Analysis
from xlinkflow.lazy import LazyTable
from xlinkflow.report.charts import (
    COLOURS,
    LEVEL_NAMES,
    Chart,
    FigureTable,
    Panel,
    Series,
    bin_edges,
    binned,
    percent,
    plain_name,
)

_LEARNERS = {"percolator": "Percolator", "logistic": "a logistic regression that corrects the search score"}
_DECOY_CLASSES = {
    "TT": ("Targets (TT)", COLOURS["self"]),
    "TD": ("One decoy (TD)", COLOURS["between"]),
    "DD": ("Two decoys (DD)", COLOURS["muted"]),
}


def error_control_panels(analysis: Analysis, summary: Mapping[str, Any]) -> Iterator[Panel]:
    results, steps = analysis.results, summary["steps"]
    for link_class in ("self", "between"):
        csms = results.csms[results.csms["link_class"] == link_class]
        if len(csms):
            yield _scores(csms, link_class)
    if levels := steps.get("fdr", {}).get("figures", {}).get("levels"):
        yield _decoy_counts(levels)
    if len(results.csms):
        yield _yield("CSMs", results.csms, None, analysis.fdr.csm)
        yield _yield("Links", results.residue_pairs, results.ppis, analysis.fdr.residue_pair)
    if levels := steps.get("entrapment", {}).get("figures", {}).get("levels"):
        yield _entrapment(levels)
    if steps.get("rescoring", {}).get("figures", {}).get("weights"):
        yield _weights(steps["rescoring"])


def _scores(csms: LazyTable, link_class: str) -> Chart:
    scores = csms["score"].to_numpy(float)
    edges = bin_edges(scores)
    accepted = scores[(csms["accepted"] & (csms["category"] == link_class)).to_numpy()]
    return Chart(
        "histogram",
        f"Scores of {link_class} CSMs",
        "Decoys cannot be right, so they show where chance matches score. Real links form a group to their right.",
        edges.tolist(),
        [binned(*look, scores[(csms["decoy"] == name).to_numpy()], edges) for name, look in _DECOY_CLASSES.items()],
        "Score",
        "CSMs",
        [(float(accepted.min()), "accepted from here")] if len(accepted) else [],
    )


def _yield(noun: str, table: LazyTable, ppis: LazyTable | None, limit: float) -> Chart:
    limits = np.linspace(0, max(0.1, limit), 101)

    def curve(name: str, colour: str, rows: LazyTable) -> Series:
        q_values = np.sort(rows["q_value"][rows["decoy"] == "TT"].to_numpy(float))
        return Series(name, colour, np.searchsorted(q_values, limits + 1e-12, side="right").tolist())

    series = [curve(one.title(), COLOURS[one], table[table["link_class"] == one]) for one in ("self", "between")]
    if ppis is not None:
        series.append(curve("PPIs", COLOURS["signature"], ppis))
    return Chart(
        "lines",
        f"{noun} against FDR",
        "What each FDR limit would accept. Where a curve is flat, the exact limit hardly matters.",
        (100 * limits).round(4).tolist(),
        [one for one in series if any(one.values)] or series[:1],
        "FDR limit (%)",
        "Accepted",
        [(100 * limit, "your limit")],
    )


def level_name(level: Mapping[str, Any]) -> str:
    name = LEVEL_NAMES[level["level"]]
    return name if level["level"] == "ppi" else f"{name}, {plain_name(level['category'])}"


def _decoy_counts(levels: list[dict[str, Any]]) -> FigureTable:
    return FigureTable(
        "Decoys behind each estimate",
        "TD and DD count the decoys that pass the same limit; decoy PSMs stand under TD. With few of them, the error "
        "rate is only roughly known.",
        ["Level", "Limit", "Accepted", "TD", "DD"],
        [
            [
                level_name(one),
                percent(one["limit"]),
                *(f"{one[key]:,}" for key in ("accepted", "td_passing", "dd_passing")),
            ]
            for one in levels
            if one["targets"]
        ],
    )


def _entrapment(levels: list[dict[str, Any]]) -> FigureTable:
    return FigureTable(
        "Error measured by entrapment",
        "Matches to proteins that cannot be in the sample are false. The estimate adds the false matches expected "
        "among the other proteins.",
        ["Level", "Accepted", "Nominal", "At least", "Estimate"],
        [
            [
                level_name(one),
                f"{one['accepted']:,}",
                *(percent(one[key]) for key in ("nominal", "lower_bound", "estimate")),
            ]
            for one in levels
            if one["accepted"]
        ],
    )


def _weights(rescoring: Mapping[str, Any]) -> Chart:
    weights, learner = rescoring["figures"]["weights"], rescoring["figures"].get("learner", "percolator")
    use = f"The learner was {_LEARNERS[learner]}. A positive weight raises the score."
    largest = sorted(weights, key=lambda name: -abs(weights[name]))[:14]
    return Chart(
        "bars",
        "Rescoring weights",
        f"The {len(largest)} largest of {len(weights)} learned weights; summary.json has all. "
        + ("They were not used: see rescoring under Steps." if rescoring["skipped"] else use),
        [name.replace("_", " ") for name in largest],
        [Series("Weight", COLOURS["self"], [round(weights[name], 4) for name in largest])],
        "Weight",
    )
