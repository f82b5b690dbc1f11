"""Panels on the spectra themselves: mass errors, isotope errors and charges."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.lazy import LazyTable
from xlinkflow.report.charts import COLOURS, Chart, Panel, Series, bin_edges, binned


def confident_matches(analysis: Analysis) -> tuple[LazyTable, str]:
    """The accepted CSMs, or for want of them the accepted single peptides, and what to call them."""
    csms, psms = analysis.results.csms, analysis.results.psms
    return (csms[csms["accepted"]], "CSMs") if csms["accepted"].any() else (psms[psms["accepted"]], "PSMs")


def measurement_panels(analysis: Analysis, summary: Mapping[str, Any]) -> Iterator[Panel]:
    matches, noun = confident_matches(analysis)
    if len(matches):
        yield _precursor_errors(matches, noun)
    calibrations = [steps.get("calibration", {}).get("figures", {}) for steps in summary["runs"].values()]
    if histograms := [one["fragment"]["histogram"] for one in calibrations if "fragment" in one]:
        yield _fragment_calibration(histograms)
    elif len(matches):
        yield _fragment_errors(matches, noun)
    if len(matches):
        yield _counts(
            matches["isotope_error"],
            "Isotope errors",
            "How many isotope peaks the precursor in your file lay above the matched monoisotopic one. "
            "These errors were corrected.",
            "Isotope peaks",
            noun,
        )
        yield _counts(matches["charge"], "Charges", "Crosslinked peptides usually carry 3 or more.", "Charge", noun)


def _precursor_errors(matches: LazyTable, noun: str) -> Chart:
    after = matches["precursor_ppm"].to_numpy(float)
    measured_mz = matches["file_precursor_mz"] - matches["isotope_error"] * ISOTOPE_SPACING / matches["charge"]
    before = ((measured_mz / matches["calculated_mz"] - 1) * 1e6).to_numpy(float)
    changed = np.nanmedian(np.abs(before - after)) > 0.01
    # A precursor that was replaced outright would stretch the axis.
    edges = bin_edges(np.concatenate([after, np.nanpercentile(before, [1, 99])]))
    series = [binned("After calibration", COLOURS["self"], after, edges)]
    caption = f"Accepted {noun}. The median absolute error is {np.median(np.abs(after)):.1f} ppm"
    if changed:
        series.insert(0, binned("As in the file", COLOURS["muted"], before, edges))
        caption += f", and was {np.nanmedian(np.abs(before)):.1f} ppm in the file."
    else:
        caption += "; calibration changed nothing."
    return Chart("histogram", "Precursor mass error", caption, edges.tolist(), series, "Error (ppm)", noun, [(0, "")])


def _fragment_calibration(histograms: list[dict[str, list[float]]]) -> Chart:
    edges = np.linspace(
        min(one["edges_ppm"][0] for one in histograms), max(one["edges_ppm"][-1] for one in histograms), 41
    )

    def pooled(key: str) -> list[float]:
        # Each run has bins of its own.
        cumulative = [np.interp(edges, one["edges_ppm"], np.cumsum([0, *one[key]])) for one in histograms]
        return list(np.diff(np.sum(cumulative, axis=0)).round(1).tolist())

    return Chart(
        "histogram",
        "Fragment mass error",
        "Fragments of the peptides that calibration used, each corrected by a model that had not seen it.",
        edges.tolist(),
        [
            Series("As in the file", COLOURS["muted"], pooled("before")),
            Series("After calibration", COLOURS["self"], pooled("after")),
        ],
        "Error (ppm)",
        "Fragments",
        [(0, "")],
    )


def _fragment_errors(matches: LazyTable, noun: str) -> Chart:
    errors = matches["fragment_ppm_mean"].to_numpy(float)
    edges = bin_edges(errors)
    series = [binned(noun, COLOURS["self"], errors, edges)]
    caption = f"The mean error of the fragments in each of the accepted {noun}."
    return Chart("histogram", "Fragment mass error", caption, edges.tolist(), series, "Error (ppm)", noun, [(0, "")])


def _counts(values: pd.Series, title: str, caption: str, x_label: str, noun: str) -> Chart:
    counts = values.value_counts().reindex(range(int(values.min()), int(values.max()) + 1), fill_value=0)
    series = [Series(noun, COLOURS["self"], counts.tolist())]
    return Chart("columns", title, caption, counts.index.tolist(), series, x_label, noun)
