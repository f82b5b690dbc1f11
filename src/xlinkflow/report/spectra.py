"""Annotated spectra as plain data, for the page and for `drawing.py`. The annotation is the search's own."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import modifications, residue_of, rows
from xlinkflow.chemistry.masses import AMMONIA, ISOTOPE_SPACING, WATER
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.peaks import Peaks, gather_ranges
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.spectra.cleaning import MAX_MZ

SYMBOLS = {"a": "\N{GREEK SMALL LETTER ALPHA}", "b": "\N{GREEK SMALL LETTER BETA}"}
MAX_LEAD = 30.0
"""The search reports no larger lead over a rival."""
_SUPERSCRIPTS = str.maketrans("0123456789+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺")
_ION_COLUMNS = ("peak", "side", "series", "number", "loss", "ms3", "error")
_MATCH_COLUMNS = (
    "run spectrum_index scan charge precursor_mz precursor_ppm activation kind linker mono_link score q_value "
    "peptide_a peptide_b mods_a mods_b site_a site_b site_range_a site_range_b site_probability_a site_probability_b "
    "site_evidence_a site_evidence_b starts_a starts_b lead lead_over_single shared_with_rival proforma "
    "rival_proforma rival_kind rival_decoy second_match"
)
_NOT_IN_OLDER_RESULTS = ("site_evidence_a", "site_evidence_b", "rival_proforma", "rival_kind", "rival_decoy")
_TAG = r"\[[^\]]*\]"
_RESIDUE = re.compile(rf"(?:{_TAG}\?)?((?:{_TAG})+-)?([A-Z])((?:-?{_TAG})*)(//|\+)?")
"""In ProForma: an unplaced mass, the N-terminus' tags, a letter, its tags, and the sign that ends its peptide."""
_KINDS = {
    "crosslink": "crosslink",
    "looplink": "loop-link",
    "monolink": "mono-link",
    "noncovalent": "non-covalent pair",
    "linear": "linear peptide",
}

Ions = dict[str, np.ndarray]


def annotated_spectra(
    analysis: Analysis, matches: pd.DataFrame, max_unexplained: int | None = None
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The index label of each match with its spectrum, run by run. Only the tallest unexplained peaks are kept."""
    matches = matches.assign(**{name: "" for name in _NOT_IN_OLDER_RESULTS if name not in matches})
    matches["second_match"] = matches.get("second_match", pd.Series(False, matches.index)).eq(True)
    for (run, _), of_run in matches.groupby(["run", "second_match"], sort=False):
        of_run = of_run.sort_values("spectrum_index")
        for queries in analysis.runs[str(run)].load(of_run["spectrum_index"].to_numpy()):
            indices = pd.Index(queries.spectra["spectrum_index"])
            batch = of_run[of_run["spectrum_index"].isin(indices)]
            peaks = queries.peaks.take(indices.get_indexer(pd.Index(batch["spectrum_index"])))
            annotation = annotate_matches(batch, queries, analysis.chemistry, analysis.search)
            ions = _ion_columns(annotation, analysis.search.fragment_tolerance)
            ions["match"] = np.searchsorted(batch["spectrum_index"], annotation["spectrum_index"])
            drawn = _drawn_ions(ions, batch, peaks, analysis.search.fragment_tolerance)
            cuts = {name: ions[name] for name in ("match", "side", "series", "number", "ms3")}
            cuts["whole"] = ions["loss"] == ""
            each = rows(batch, _MATCH_COLUMNS), _by_match(cuts, len(batch)), _by_match(drawn, len(batch))
            for number, (label, match, own, shown) in enumerate(zip(batch.index, *each, strict=True)):
                mz, intensity = (values[peaks.offsets[number] : peaks.offsets[number + 1]] for values in peaks[1:])
                yield label, _spectrum(analysis, match, own, shown, mz, intensity, max_unexplained)


def _by_match(ions: Ions, matches: int) -> Iterator[Ions]:
    order = np.argsort(ions["match"], kind="stable")
    ions = {name: values[order] for name, values in ions.items()}
    for start, stop in pairwise(np.searchsorted(ions.pop("match"), np.arange(matches + 1)).tolist()):
        yield {name: values[start:stop] for name, values in ions.items()}


def _ion_columns(annotation: pd.DataFrame, tolerance: Tolerance) -> Ions:
    # An envelope is labelled once, on its lightest observed peak.
    first = ~annotation.duplicated(["spectrum_index", "ms3", "side", "label"])
    labels = np.full(len(annotation), "", object)
    labels[first] = list(map(_for_reading, *(annotation[name][first].tolist() for name in ("label", "side", "stub"))))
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


def _drawn_ions(ions: Ions, matches: pd.DataFrame, peaks: Peaks, tolerance: Tolerance) -> Ions:
    """The search's ions in the MS2 scans, and then the precursor's."""
    own = {name: values[~ions["ms3"].astype(bool)] for name, values in ions.items()}
    free = np.bincount(peaks.offsets[own["match"]] + own["peak"], minlength=len(peaks.mz)) == 0
    more, is_whole = _precursor_ions(matches, peaks, free, tolerance), own["series"] == "M"
    labelled = set(zip(own["match"][is_whole], own["label"][is_whole], strict=True))
    more["label"][[one in labelled for one in zip(more["match"], more["label"], strict=True)]] = ""
    own["side"][is_whole] = "precursor"
    own |= {"is_precursor": is_whole, "signature": (own["series"] == "P") & (own["loss"] == "")}
    return {name: np.concatenate([own[name], values.astype(own[name].dtype)]) for name, values in more.items()}


def _spectrum(
    analysis: Analysis,
    match: Any,
    ions: Ions,
    drawn: Ions,
    mz: np.ndarray,
    intensity: np.ndarray,
    max_unexplained: int | None,
) -> dict[str, Any]:
    tolerance, is_precursor = analysis.search.fragment_tolerance, drawn["is_precursor"]
    kept = np.bincount(drawn["peak"], minlength=len(mz)) > 0
    unexplained = np.flatnonzero(~kept)
    kept[unexplained[np.argsort(-intensity[unexplained], kind="stable")[:max_unexplained]]] = True

    shares = [intensity[drawn["peak"][own]].sum() / (intensity.sum() or 1) for own in (~is_precursor, is_precursor)]
    unbroken = f", and the unbroken precursor {shares[1]:.0%}" if shares[1] >= 0.005 else ""
    notes = [f"Fragments explain {shares[0]:.0%} of the intensity{unbroken}."]
    notes += _site_notes(match)
    if match.second_match:
        notes.append("This is a second ion in the scan's isolation window, so other peaks may be the first one's.")
    if _is_twin(match):
        notes.append("The two peptides are the same, so each fragment fits both.")
    if ions["ms3"].any():
        notes.append(f"MS3 scans add {int(ions['ms3'].sum())} matched peaks, which count only in the cleavage marks.")
    if not kept.all():
        notes.append(f"The {int((~kept).sum())} weakest unexplained peaks are left out.")
    return {
        "name": f"{match.run}_{match.spectrum_index}" + "_second" * match.second_match,
        "heading": _heading(match),
        "note": " ".join(notes),
        "rival": _rival(match),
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
            "signature": drawn["signature"].astype(int).tolist(),
            "error": drawn["error"].tolist(),
        },
    }


def _precursor_ions(matches: pd.DataFrame, peaks: Peaks, free: np.ndarray, tolerance: Tolerance) -> Ions:
    """The free peaks that are the whole molecule: as isolated, less water or ammonia, or with electrons taken up.

    The search claims only some of them, since none counts in the score.
    """
    forms = []
    for number, match in enumerate(rows(matches, "charge precursor_mz activation")):
        charge, mass = match.charge, match.precursor_mz * match.charge
        own = [("M", mass, charge), ("M-H₂O", mass - WATER, charge), ("M-NH₃", mass - AMMONIA, charge)]
        if match.activation.upper().startswith("ET"):
            own += [("M•", mass, fewer) for fewer in range(1, charge)]
        forms += [(number, 3 + int(mass / 1000), *form) for form in own]
    owners, counts, names, masses, charges = (np.array(column) for column in zip(*forms, strict=True))
    form, isotopes = np.repeat(np.arange(len(forms)), counts), gather_ranges(np.zeros_like(counts), counts)[1]
    expected = (masses[form] + ISOTOPE_SPACING * isotopes) / charges[form]

    # All spectra lie on one axis, whose rounding a doubled window makes up for.
    axis = np.repeat(np.arange(len(matches)), np.diff(peaks.offsets)) * MAX_MZ + peaks.mz
    centres, reach = owners[form] * MAX_MZ + expected, 2 * (expected * tolerance.relative + tolerance.absolute)
    offsets, near = gather_ranges(*np.searchsorted(axis, [centres - reach, centres + reach]))
    form, expected = np.repeat(form, np.diff(offsets)), np.repeat(expected, np.diff(offsets))
    errors = (peaks.mz[near] - expected) * (1 if tolerance.unit == "Da" else 1e6 / expected)
    order = np.lexsort((np.abs(errors), near))
    nearest = order[np.diff(near[order], prepend=-1) > 0]
    nearest = nearest[free[near[nearest]] & (np.abs(errors[nearest]) <= tolerance.value)]

    form, labels = form[nearest], np.full(len(nearest), "", object)
    for one, first in zip(*np.unique(form, return_index=True), strict=True):
        labels[first] = names[one] + f"{charges[one]}+".translate(_SUPERSCRIPTS)
    same = {"side": "precursor", "is_precursor": True, "signature": False}
    return {name: np.full(len(form), value, object) for name, value in same.items()} | {
        "match": owners[form],
        "peak": near[nearest] - peaks.offsets[owners[form]],
        "label": labels,
        "error": errors[nearest].round(4 if tolerance.unit == "Da" else 1),
    }


def _rival(match: Any) -> dict[str, Any] | None:
    """The best explanation that is made of other peptides. The search keeps these only for the rival of a crosslink."""
    is_named = isinstance(match.rival_proforma, str) and bool(match.rival_proforma)
    if match.lead >= MAX_LEAD and not match.shared_with_rival and not is_named:
        return None
    kind = ""
    if is_named:
        kind = f"a {'decoy ' * ('D' in match.rival_decoy)}{_KINDS[match.rival_kind]}"
    elif match.peptide_b and match.lead < MAX_LEAD:
        kind = "a single peptide" if match.lead == match.lead_over_single else "another pair of peptides"
    return {
        "kind": kind,
        "lead": round(match.lead, 1),
        "at_least": match.lead >= MAX_LEAD,
        "shared": round(match.shared_with_rival, 2),
        "winner": marked_peptides(match.proforma) if is_named else [],
        "peptides": marked_peptides(match.rival_proforma) if is_named else [],
    }


def marked_peptides(proforma: str) -> list[dict[str, Any]]:
    """Each peptide's letters, and by 1-based residue its links and the names of its modifications."""
    peptides: list[dict[str, Any]] = []
    ended = True
    for before, letter, after, end in _RESIDUE.findall(proforma):
        if ended:
            peptides.append({"sequence": "", "sites": [], "modifications": {}})
        peptide, ended = peptides[-1], bool(end)
        peptide["sequence"] += letter
        if not (before or after):
            continue
        tags = [tag[1:-1] for tag in re.findall(_TAG, before + after)]
        if any("#XL" in tag for tag in tags):
            peptide["sites"].append(len(peptide["sequence"]))
        if names := [tag for tag in tags if "#XL" not in tag]:
            peptide["modifications"][len(peptide["sequence"])] = ", ".join(names)
    return peptides


def _site_evidence(match: Any, side: str) -> list[dict[str, Any]]:
    """Each residue that could hold the link, numbered as in the peptide's first protein."""
    cell, peptide, starts = (getattr(match, f"{name}_{side}") for name in ("site_evidence", "peptide", "starts"))
    sites = json.loads(cell) if isinstance(cell, str) and cell else []
    return [
        {"residue": f"{peptide[site - 1]}{int(starts.partition(';')[0]) + site - 1}", "site": site, "log_odds": odds}
        for site, odds in sorted(sites)
    ]


def _is_twin(match: Any) -> bool:
    return bool((match.peptide_a, match.mods_a, match.site_a) == (match.peptide_b, match.mods_b, match.site_b))


def _heading(match: Any) -> str:
    where = f"scan {match.scan}" if match.scan >= 0 else f"spectrum index {match.spectrum_index}"
    quencher = f" ({match.mono_link})" if match.mono_link else ""
    parts = [
        f"{match.run}, {where}" + ", second match" * match.second_match,
        f"m/z {match.precursor_mz:.4f}, {match.charge}+, {match.precursor_ppm:+.1f} ppm",
        "" if match.activation == "UNKNOWN" else match.activation,
        f"{match.linker} {_KINDS[match.kind]}{quencher}".strip(),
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
        own = ((ions["side"] == side) | _is_twin(match)) & ions["whole"]
        series, numbers = ions["series"][own].tolist(), ions["number"][own].tolist()
        cuts = set(zip(series, numbers, strict=True))
        peptides.append(
            {
                "side": side,
                "symbol": SYMBOLS[side],
                "sequence": sequence,
                "indent": max(match.site_a, match.site_b) - own_sites[0] if paired else 0,
                "sites": [site for site in own_sites if site],
                "site_evidence": _site_evidence(match, side),
                "modifications": {
                    residue_of(one.position, sequence): f"{one.name} ({one.mass:+.4f} Da)"
                    for one in modifications(getattr(match, f"mods_{side}"))
                },
                "prefix_cuts": sorted({number for kind, number in cuts if kind in ("a", "b", "c")}),
                "suffix_cuts": sorted({len(sequence) - number for kind, number in cuts if kind in ("y", "z", "z+1")}),
            }
        )
    return peptides
