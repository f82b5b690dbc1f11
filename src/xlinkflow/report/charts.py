"""Descriptions of charts, which `assets/charts.js` draws, and of small tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

COLOURS = {
    "ink": "#1f2933",
    "muted": "#5f6b7a",
    "grid": "#e8ebef",
    "protein": "#b9c4d0",
    "unexplained": "#aab2bd",
    "self": "#2b7bba",
    "between": "#e08a1e",
    "mono_link": "#16936a",
    "too_long": "#c62f3e",
    "a": "#c8452c",
    "b": "#1f6fb2",
    "signature": "#8036b3",
    "precursor": "#7a6a2f",
}
"""One palette for the page and for drawn spectra. `a` and `b` are the two peptides."""
CONDITION_COLOURS = ("#0f8b8d", "#8036b3", "#b8860b", "#d1569b", "#4d7c0f", "#5f6b7a")
LEVEL_NAMES = {
    "csm": "CSMs",
    "peptide_pair": "Peptide pairs",
    "residue_pair": "Links",
    "ppi": "PPIs",
    "psm": "PSMs",
}


@dataclass(frozen=True)
class Series:
    name: str
    colour: str
    values: Sequence[float]


@dataclass(frozen=True)
class Chart:
    """`x` holds a histogram's bin edges, a line's abscissae, or the names of columns and bars."""

    kind: Literal["histogram", "lines", "columns", "bars"]
    title: str
    caption: str
    x: Sequence[float] | Sequence[str]
    series: Sequence[Series]
    x_label: str
    y_label: str = ""
    marks: Sequence[tuple[float, str]] = field(default_factory=list)


@dataclass(frozen=True)
class FigureTable:
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: bool = True
    wide: bool = False


Panel = Chart | FigureTable


def bin_edges(values: np.ndarray) -> np.ndarray:
    """Even bins over all finite values, fewer for fewer values."""
    values = values[np.isfinite(values)]
    return np.histogram_bin_edges(values, int(np.clip(2 * np.sqrt(len(values)), 10, 50)))


def binned(name: str, colour: str, values: np.ndarray, edges: np.ndarray) -> Series:
    return Series(name, colour, np.histogram(values, edges)[0].tolist())


def plain_name(kind: str) -> str:
    """Of a kind of match or an FDR category."""
    return {"monolink": "mono-link", "looplink": "loop-link"}.get(kind, kind.replace("_", "-"))


def percent(share: float | None) -> str:
    """Two or three significant digits, without trailing zeros."""
    return "" if share is None else f"{float(f'{100 * share:.{3 if share >= 0.1 else 2}g}'):g}%"
