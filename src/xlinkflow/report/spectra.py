"""Annotated spectra as plain data, for the page and for `drawing.py`. The annotation is the search's own."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import modifications, residue_of, rows
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.search.annotate import annotate_matches

SYMBOLS = {"a": "\N{GREEK SMALL LETTER ALPHA}", "b": "\N{GREEK SMALL LETTER BETA}"}
_SUPERSCRIPTS = str.maketrans("0123456789+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺")
_ION_COLUMNS = ("peak", "side", "series", "number", "loss", "ms3", "error")
_MATCH_COLUMNS = (
    "run spectrum_index scan charge precursor_mz precursor_ppm activation kind linker mono_link score q_value "
    "peptide_a peptide_b mods_a mods_b site_a site_b site_range_a site_range_b site_probability_a site_probability_b"
)
_KINDS = {
    "crosslink": "crosslink",
    "looplink": "loop-link",
    "monolink": "mono-link",
    "noncovalent": "non-covalent pair",
}

Ions = dict[str, np.ndarray]


def annotated_spectra(
    analysis: Analysis, matches: pd.DataFrame, max_unexplained: int | None = None
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The index label of each match with its spectrum, run by run. Only the tallest unexplained peaks are kept."""
    for run, of_run in matches.groupby("run", sort=False):
        of_run = of_run.sort_values("spectrum_index")
        for queries in analysis.runs[str(run)].load(of_run["spectrum_index"].to_numpy()):
            indices = pd.Index(queries.spectra["spectrum_index"])
            batch = of_run[of_run["spectrum_index"].isin(indices)]
            annotation = annotate_matches(batch, queries, analysis.chemistry, analysis.search)
            columns = _ion_columns(annotation, analysis.search.fragment_tolerance)
            rows_of_spectrum = annotation.groupby("spectrum_index").indices
            for label, match in zip(batch.index, rows(batch, _MATCH_COLUMNS), strict=True):
                found = rows_of_spectrum.get(match.spectrum_index, np.zeros(0, int))
                ions = {name: values[found] for name, values in columns.items()}
                row = int(indices.searchsorted(match.spectrum_index))
                span = slice(*queries.peaks.offsets[row : row + 2])
                peaks = queries.peaks.mz[span], queries.peaks.intensity[span]
                yield label, _spectrum(analysis, match, ions, *peaks, max_unexplained)


def _ion_columns(annotation: pd.DataFrame, tolerance: Tolerance) -> Ions:
    # An envelope is labelled once, on its lightest observed peak.
    first = ~annotation.duplicated(["spectrum_index", "ms3", "side", "label"])
    labels = np.full(len(annotation), "", object)
    labels[first] = [_for_reading(*ion) for ion in rows(annotation[first], "label side stub")]
    errors = annotation["error_ppm"].round(1)
    if tolerance.unit == "Da":
        errors = (annotation["mz"] - annotation["theoretical_mz"]).round(4)
    annotation = annotation.assign(error=errors)
    return {name: annotation[name].to_numpy() for name in _ION_COLUMNS} | {"label": labels}


@cache
def _for_reading(label: str, side: str, stub: str) -> str:
    """The search writes P both for a whole peptide and for its partner; the drawing names each."""
    name, _, charge = label.partition("^")
    if name.startswith("P"):
        name = SYMBOLS[side] + name[1:]
    elif not stub:
        name = name.replace("+P", "+" + SYMBOLS["b" if side == "a" else "a"])
    return name.replace("H2O", "H₂O").replace("NH3", "NH₃") + charge.translate(_SUPERSCRIPTS)


def _spectrum(
    analysis: Analysis, match: Any, ions: Ions, mz: np.ndarray, intensity: np.ndarray, max_unexplained: int | None
) -> dict[str, Any]:
    drawn = {name: values[~ions["ms3"].astype(bool)] for name, values in ions.items()}
    explained = np.zeros(len(mz), bool)
    explained[drawn["peak"]] = True
    kept = explained.copy()
    unexplained = np.flatnonzero(~explained)
    kept[unexplained[np.argsort(-intensity[unexplained], kind="stable")[:max_unexplained]]] = True
    tolerance = analysis.search.fragment_tolerance

    notes = [f"{intensity[explained].sum() / (intensity.sum() or 1):.0%} of the intensity is explained."]
    notes += _site_notes(match)
    if _is_twin(match):
        notes.append("The two peptides are the same, so each fragment fits both.")
    if ions["ms3"].any():
        notes.append(f"MS3 scans add {int(ions['ms3'].sum())} matched peaks, which count only in the cleavage marks.")
    if not kept.all():
        notes.append(f"The {int((~kept).sum())} weakest unexplained peaks are left out.")
    return {
        "name": f"{match.run}_{match.spectrum_index}",
        "heading": _heading(match),
        "note": " ".join(notes),
        "error_unit": tolerance.unit,
        "error_limit": tolerance.value,
        "peptides": _peptides(match, ions),
        "peaks": {
            "mz": mz[kept].round(4).tolist(),
            "percent": (100 * intensity[kept].astype(float) / (intensity.max(initial=0) or 1)).round(1).tolist(),
        },
        "ions": {
            "peak": (np.cumsum(kept) - 1)[drawn["peak"]].tolist(),
            "side": drawn["side"].tolist(),
            "label": drawn["label"].tolist(),
            "signature": ((drawn["series"] == "P") & (drawn["loss"] == "")).astype(int).tolist(),
            "error": drawn["error"].tolist(),
        },
    }


def _is_twin(match: Any) -> bool:
    return bool((match.peptide_a, match.mods_a, match.site_a) == (match.peptide_b, match.mods_b, match.site_b))


def _heading(match: Any) -> str:
    where = f"scan {match.scan}" if match.scan >= 0 else f"spectrum index {match.spectrum_index}"
    quencher = f" ({match.mono_link})" if match.mono_link else ""
    parts = [
        f"{match.run}, {where}",
        f"m/z {match.precursor_mz:.4f}, {match.charge}+, {match.precursor_ppm:+.1f} ppm",
        "" if match.activation == "UNKNOWN" else match.activation,
        f"{match.linker} {_KINDS.get(match.kind, 'linear peptide')}{quencher}".strip(),
        f"score {match.score:.2f}, q-value {f'{match.q_value:.2%}' if match.q_value >= 1e-4 else '<0.01%'}",
    ]
    return "  ·  ".join(filter(None, parts))


def _site_notes(match: Any) -> list[str]:
    notes = []
    for side, symbol in SYMBOLS.items():
        peptide = getattr(match, f"peptide_{side}")
        changes = [
            f"{one.name} on {peptide[residue - 1]}{residue}"
            for one in modifications(getattr(match, f"mods_{side}"))
            for residue in [residue_of(one.position, peptide)]
        ]
        if changes:
            notes.append(f"Peptide {symbol}: {', '.join(changes)}.")
        probability = getattr(match, f"site_probability_{side}")
        if peptide and getattr(match, f"site_{side}") and probability < 0.9:
            span = getattr(match, f"site_range_{side}")
            notes.append(f"The site on peptide {symbol} is uncertain (probability {probability:.2f}, best at {span}).")
    return notes


def _peptides(match: Any, ions: Ions) -> list[dict[str, Any]]:
    """`indent` lines the linked residues up. A cut at n is the bond after residue n."""
    paired = bool(match.peptide_b)
    sites = {"a": [match.site_a], "b": [match.site_b]} if paired else {"a": [match.site_a, match.site_b]}
    peptides = []
    for side, own_sites in sites.items():
        sequence = getattr(match, f"peptide_{side}")
        own = ((ions["side"] == side) | _is_twin(match)) & (ions["loss"] == "")
        series, numbers = ions["series"][own].tolist(), ions["number"][own].tolist()
        cuts = set(zip(series, numbers, strict=True))
        peptides.append(
            {
                "side": side,
                "symbol": SYMBOLS[side],
                "sequence": sequence,
                "indent": max(match.site_a, match.site_b) - own_sites[0] if paired else 0,
                "sites": [site for site in own_sites if site],
                "modifications": {
                    residue_of(one.position, sequence): f"{one.name} ({one.mass:+.4f} Da)"
                    for one in modifications(getattr(match, f"mods_{side}"))
                },
                "prefix_cuts": sorted({number for kind, number in cuts if kind in ("a", "b", "c")}),
                "suffix_cuts": sorted({len(sequence) - number for kind, number in cuts if kind in ("y", "z", "z+1")}),
            }
        )
    return peptides
