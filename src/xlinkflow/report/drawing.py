"""Draws any matched spectrum to a file, without a browser."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xlinkflow.analysis import Analysis
from xlinkflow.errors import InputError
from xlinkflow.report.charts import COLOURS
from xlinkflow.report.spectra import annotated_spectra

SUFFIXES = (".svg", ".png", ".pdf")
_LABEL_SLOTS = 130
"""Upright labels that fit side by side."""


def draw_spectrum(
    analysis: Analysis, path: Path, run: str | None = None, spectrum_index: int | None = None, scan: int | None = None
) -> None:
    """Draws a spectrum with its best match, accepted or not. A study of one run needs no `run`."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: end the file name with one of {', '.join(SUFFIXES)}")
    match = _find_match(analysis, run, spectrum_index, scan)
    ((_, spectrum),) = annotated_spectra(analysis, match)
    verdict = (
        ""
        if match["accepted"].item()
        else "  ·  not accepted"
        if match["decoy"].item() in ("T", "TT")
        else "  ·  decoy"
    )
    with rc_context({"svg.fonttype": "none", "text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(12, 6.5), layout="constrained")
        sequences, peaks, errors = figure.subplots(3, height_ratios=[1.5, 4, 1])
        sequences.set_title("".join(filter(str.isprintable, spectrum["heading"])) + verdict, fontsize=10)
        _draw_sequences(sequences, spectrum["peptides"])
        _draw_peaks(peaks, errors, spectrum)
        try:
            figure.savefig(path, dpi=150)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place") from error


def _find_match(analysis: Analysis, run: str | None, spectrum_index: int | None, scan: int | None) -> pd.DataFrame:
    if (spectrum_index is None) == (scan is None):
        raise InputError("name the spectrum by either its index or its scan number")
    if run is None and len(analysis.runs) == 1:
        (run,) = analysis.runs
    if run not in analysis.runs:
        raise InputError(f"{analysis.folder}: name one of its runs: {', '.join(list(analysis.runs)[:20])}")
    column, value = ("scan", scan) if spectrum_index is None else ("spectrum_index", spectrum_index)
    tables = (analysis.results.csms, analysis.results.psms, analysis.results.noncovalent)
    found = [table[(table["run"] == run) & (table[column] == value)] for table in tables]
    indices = sorted(index for table in found for index in table["spectrum_index"])
    if not indices:
        raise InputError(f"run {run} has no match with {column} {value}. The tables in unfiltered/ list all matches")
    if len(indices) > 1:
        raise InputError(f"run {run} has several spectra with scan {scan}. Name one by its index: {indices[:20]}")
    return next(table for table in found if len(table)).load()


def _draw_sequences(axes: Axes, peptides: list[dict[str, Any]]) -> None:
    columns = max(peptide["indent"] + len(peptide["sequence"]) for peptide in peptides)
    width = max(40, columns + 3)
    ends = []
    for peptide, y in zip(peptides, (1.5, -1.5), strict=False):
        colour, indent, length = COLOURS[peptide["side"]], peptide["indent"], len(peptide["sequence"])
        centred: dict[str, Any] = {"ha": "center", "va": "center", "size": 600 / width}
        axes.text(indent - 0.3, y, peptide["symbol"], color=colour, weight="bold", **centred)
        for position, letter in enumerate(peptide["sequence"], 1):
            ink = COLOURS["mono_link" if position in peptide["modifications"] else "ink"]
            weight = "bold" if position in peptide["sites"] else "normal"
            axes.text(indent + position, y, letter, color=ink, weight=weight, **centred)
        for key, sign in (("prefix_cuts", -1), ("suffix_cuts", 1)):
            for bond in peptide[key]:
                x, number = indent + bond + 0.5, bond if sign < 0 else length - bond
                axes.plot([x, x, x + 0.25 * sign], [y, y + 0.65 * sign, y + 0.65 * sign], color=colour, linewidth=1)
                axes.text(x + 0.12 * sign, y + sign, str(number), color=colour, ha="center", va="center", size=6)
        ends += [(indent + site, 0.6 * y) for site in peptide["sites"]]
    if len(peptides) == 1 and ends:
        ends = [ends[0], (ends[0][0], -0.5), (ends[-1][0], -0.5), ends[-1]]
    axes.plot([x for x, _ in ends], [y for _, y in ends], color=COLOURS["ink"], linewidth=2)
    axes.set(xlim=((columns - width) / 2, (columns + width) / 2), ylim=(-2.8, 2.8))
    axes.set_axis_off()


def _draw_peaks(axes: Axes, errors: Axes, spectrum: dict[str, Any]) -> None:
    peaks = pd.DataFrame(spectrum["peaks"])
    ions = pd.DataFrame(spectrum["ions"]).astype({"peak": int}).join(peaks, on="peak")
    ions["colour"] = [COLOURS["signature" if ion.signature else str(ion.side)] for ion in ions.itertuples()]
    axes.vlines(peaks["mz"], 0, peaks["percent"], color=COLOURS["unexplained"], linewidth=0.6)
    axes.vlines(ions["mz"], 0, ions["percent"], colors=ions["colour"].tolist(), linewidth=1.1)
    spacing = (peaks["mz"].max() - peaks["mz"].min()) / _LABEL_SLOTS
    placed: list[tuple[float, float, float]] = []
    for ion in ions[ions["label"] != ""].sort_values(["signature", "percent"], ascending=False).to_dict("records"):
        bottom, height = ion["percent"] + 1.5, 2.3 * len(ion["label"]) + 2
        for mz, low, high in sorted(placed, key=lambda box: box[1]):
            if abs(mz - ion["mz"]) < spacing and low < bottom + height and bottom < high:
                bottom = high
        if bottom + height < 130:
            placed.append((ion["mz"], bottom, bottom + height))
            axes.plot([ion["mz"]] * 2, [ion["percent"], bottom], color=ion["colour"], linewidth=0.4, linestyle=":")
            axes.text(
                ion["mz"], bottom, ion["label"], color=ion["colour"], rotation=90, ha="center", va="bottom", size=7
            )
    axes.set(ylim=(0, 130), yticks=range(0, 101, 25), ylabel="Intensity (% of base peak)")
    limit = spectrum["error_limit"]
    errors.sharex(axes)
    errors.axhline(0, color=COLOURS["grid"], zorder=0)
    errors.scatter(ions["mz"], ions["error"], color=ions["colour"].tolist(), s=9)
    errors.set(ylim=(-limit, limit), xlabel="m/z", ylabel=f"Error ({spectrum['error_unit']})")
    for one in (axes, errors):
        one.spines[["top", "right"]].set_visible(False)
