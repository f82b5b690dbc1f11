"""Panels on how far the quantities can be trusted."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.report.charts import CONDITION_COLOURS, Chart, FigureTable, Panel, binned, percent

_MAX_CV_PERCENT = 100


def replicate_panels(analysis: Analysis, summary: Mapping[str, Any]) -> Iterator[Panel]:
    figures = summary["steps"].get("quantify", {}).get("figures", {})
    if not analysis.quantities or len(figures.get("runs", ())) < 2:
        return
    cells = analysis.quantities.quantities.query("level == 'residue_pair'")
    edges, series, medians = np.linspace(0, _MAX_CV_PERCENT, 26), [], []
    for number, (condition, rows) in enumerate(cells.groupby("condition", sort=False)):
        intensities = rows.groupby("id")["intensity"]
        if condition and len(cvs := (intensities.std() / intensities.mean()).dropna()):
            colour = CONDITION_COLOURS[number % len(CONDITION_COLOURS)]
            series.append(binned(str(condition), colour, (100 * cvs).clip(upper=_MAX_CV_PERCENT).to_numpy(), edges))
            medians.append(f"{percent(cvs.median())} in {condition!s}")
    if series:
        caption = f"How much a link's intensity varies among the samples of a condition. Median: {', '.join(medians)}."
        yield Chart(
            "histogram",
            "Agreement of replicates",
            caption,
            edges.tolist(),
            series,
            "Coefficient of variation, %",
            "Links",
        )
    yield _runs(figures, analysis.quantities.ions)


def _runs(figures: Mapping[str, Any], ions: pd.DataFrame) -> FigureTable:
    ions = ions[["run", "ion", "condition", "fraction", "evidence"]].assign(value=np.log2(ions["intensity"]))
    replicates = ions.groupby(["ion", "condition", "fraction"])["value"]
    ions["others"] = (replicates.transform("sum") - ions["value"]) / (replicates.transform("size") - 1).replace(
        0, np.nan
    )
    of_run, rows = dict(list(ions.groupby("run"))), []
    for name, run in figures["runs"].items():
        own = of_run.get(name, ions[:0])
        paired = own.dropna(subset="others")
        rows.append(
            [
                name,
                f"{len(own):,}",
                percent((own["evidence"] == "transferred").mean()) if len(own) else "",
                f"{2 ** run['log2_loading']:.2f}",
                f"{run['shift_seconds'][0]:+z.0f} to {run['shift_seconds'][2]:+z.0f}" if run.get("aligned") else "",
                f"{run['alignment_sd_seconds']:.1f}" if run.get("aligned") else "",
                f"{paired['value'].corr(paired['others']):.3f}" if len(paired) > 2 else "",
            ]
        )
    caption = (
        f"Decoys put the share of wrong peaks among the {figures['transfers']:,} transfers at "
        f"{percent(figures['transfer_fdr'])}. Shift is the retention drift that alignment took out, and error what it "
        "left. r compares a run's log intensities with those of the other runs of its condition."
    )
    header = ["Run", "Ions", "Transferred", "Loading", "Shift, s", "Error, s", "r"]
    return FigureTable("Quantities by run", caption, header, rows)
