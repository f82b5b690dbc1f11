"""The plot of `benchmarks.error_rates`."""

from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import beta

LISTS = ("self links", "between links", "PPIs", "exact sites")
COLOURS = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999933", "#882255")
LARGEST_PERCENT = 10


def plot_errors(errors: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    panels = figure.subplots(1, len(LISTS), sharey=True)
    for axes, name in zip(panels, LISTS, strict=True):
        ends = (0, LARGEST_PERCENT)
        axes.plot(ends, ends, color="0.3", linewidth=0.8, label="real = nominal")
        shown = errors[(errors["list"] == name) & (errors["variant"] == "defaults")]
        for colour, (scenario, rows) in zip(COLOURS, shown.groupby("scenario", sort=False), strict=True):
            # Jeffreys' 95% interval.
            low, high = beta.interval(0.95, rows["false"] + 0.5, rows["accepted"] - rows["false"] + 0.5)
            axes.fill_between(100 * rows["nominal"], 100 * low, 100 * high, color=colour, alpha=0.08, linewidth=0)
            axes.plot(100 * rows["nominal"], 100 * rows["real"], "o-", color=colour, markersize=3, label=scenario)
        axes.set(title=name, xlabel="Nominal FDR (%)", xlim=(0, 1.02 * ends[1]), ylim=(0, 1.5 * ends[1]))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Real error on simulated spectra (%)")
    panels[0].legend(frameon=False, fontsize=9)
    with matplotlib.rc_context({"svg.hashsalt": "errors", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})
