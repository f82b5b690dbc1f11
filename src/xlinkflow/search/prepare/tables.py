"""Chemistry, settings and weights, laid out as the kernels read them."""

import math
from collections.abc import Collection
from dataclasses import asdict, fields

import numpy as np

from xlinkflow.chemistry.fragmentation import COLLISIONAL, ELECTRON_DRIVEN, Activation
from xlinkflow.chemistry.labels import HEAVY, LABELS, nitrogen_shift
from xlinkflow.chemistry.masses import AMMONIA, HYDROGEN, WATER
from xlinkflow.database import index
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.forms import Forms
from xlinkflow.database.link_sites import LinkSites
from xlinkflow.database.store import Occurrences
from xlinkflow.search import arrays
from xlinkflow.search.prepare.readings import MAX_LABELS, resolves
from xlinkflow.search.weights import Weights
from xlinkflow.study.sections.search import Search

_METHODS, _MAX_SERIES, _MAX_DISTINCT_STUBS = len(Activation), 5, 64
_Z_OFFSET = HYDROGEN - AMMONIA
_LEAST_LABEL_SHARE = 0.02
_COMMON_ION_RESIDUES = 8
_USUAL_FORMS, _FORMS_TO_FILL_WINDOWS = 250_000, 30_000

MODEL = np.dtype(
    [
        *((weight.name, "f8") for weight in fields(Weights)),
        ("residue_mass", "f8", (256,)),
        ("terminus_mass", "f8", (256,)),
        ("cleavage_caps", "f8", (4,)),
        ("cost_after_residue", "f8", (256,)),
        ("suffix_cost", "f8", (_METHODS, arrays.MAX_RESIDUES)),  # [method, residues in the ion]
        ("prefix_cost", "f8", (_METHODS, arrays.MAX_RESIDUES)),
        ("series_count", "i8", (_METHODS,)),
        ("series", "i8", (_METHODS, _MAX_SERIES)),
        ("series_offset", "f8", (_METHODS, _MAX_SERIES)),  # from the b or y ion
        ("label_offset", "f8", (len(LABELS), len(arrays.SERIES))),  # c ions gain a backbone nitrogen, z ions lose one
        ("series_odds", "f8", (_METHODS, _MAX_SERIES)),
        ("series_is_suffix", "u1", (_METHODS, _MAX_SERIES)),
        ("lookup_offset_count", "i8", (_METHODS,)),
        ("lookup_offsets", "f8", (_METHODS, _MAX_SERIES)),
        ("screen_offset", "f8", (_METHODS,)),
        ("cleaves_linker", "u1", (_METHODS,)),
        ("distinct_stubs", "f8", (_MAX_DISTINCT_STUBS,)),
        ("precursor_label_odds", "f8", (MAX_LABELS + 1,)),
        ("fragment_label_odds", "f8", (MAX_LABELS + 1,)),
        *((name, "f8") for name in ("precursor_relative", "precursor_absolute", "fragment_relative")),
        *((name, "f8") for name in ("fragment_absolute", "index_min_mass", "index_max_mass")),
        *((name, "f8") for name in ("index_bins_per_log_mass", "pair_prior", "max_self_bonus", "max_link_loss")),
        *((name, "f8") for name in ("first_peptide_cutoff", "second_peptide_cutoff", "linear_min_ratio")),
        *((name, "i8") for name in ("distinct_stub_count", "max_labels", "top_peptides", "linkable")),
        *((name, "i8") for name in ("shortlist", "longlist", "linear_min_fragments")),
        *((name, "?") for name in ("exhaustive", "internal_ions", "exclude_y1", "linear_first")),
    ],
    align=True,
)


def frozen(array: np.ndarray, dtype: np.dtype | type | None = None) -> np.ndarray:
    """A read-only view. Kernels compile once per array type, and mapped files are read-only."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def _ion_series(method: Activation, weights: Weights) -> list[tuple[int, float, float, bool]]:
    """Series, mass offset from b or y, odds, and whether it holds the C-terminus; the commonest first."""
    series = []
    if method in COLLISIONAL:
        series += [(arrays.Y_ION, 0.0, 0.0, True), (arrays.B_ION, 0.0, weights.b_ion, False)]
    if method in ELECTRON_DRIVEN:
        series += [
            (arrays.Z_ION, _Z_OFFSET, weights.b_ion, True),
            (arrays.C_ION, AMMONIA, weights.b_ion, False),
            (arrays.Z_PLUS_ONE_ION, _Z_OFFSET + HYDROGEN, 1.5 * weights.b_ion, True),
        ]
    return series


def _label_odds(enrichment: float, oxygens: int) -> np.ndarray:
    """Log odds of 0 to MAX_LABELS 18O atoms against the likeliest number. Each new C-terminus exchanges two."""
    shares = np.zeros(MAX_LABELS + 1)
    shares[: oxygens + 1] = [
        math.comb(oxygens, n) * enrichment**n * (1 - enrichment) ** (oxygens - n) for n in range(oxygens + 1)
    ]
    return np.log(np.maximum(shares / shares.max(), _LEAST_LABEL_SHARE))


def _set_series(model: np.void, weights: Weights, labels: np.ndarray) -> None:
    shifted = [arrays.C_ION, arrays.Z_ION, arrays.Z_PLUS_ONE_ION]
    model["label_offset"][LABELS.index(HEAVY), shifted] = np.array([1, -1, -1]) * nitrogen_shift()
    falloff = np.exp(-weights.cost_falloff * np.maximum(np.arange(arrays.MAX_RESIDUES) - _COMMON_ION_RESIDUES, 0))
    for method in Activation:
        series = _ion_series(method, weights)
        for name, column in zip(("", "_offset", "_odds", "_is_suffix"), zip(*series, strict=True), strict=True):
            model[f"series{name}"][method, : len(series)] = column
        sought = [(kind, offset) for kind, offset, _, _ in series if kind != arrays.Z_PLUS_ONE_ION]
        shifts = model["label_offset"][labels]
        offsets = list(dict.fromkeys(offset + shift for kind, offset in sought for shift in shifts[:, kind]))
        model["lookup_offsets"][method, : len(offsets)] = offsets
        model["series_count"][method], model["lookup_offset_count"][method] = len(series), len(offsets)
        model["suffix_cost"][method] = falloff * (weights.y_cost if method in COLLISIONAL else weights.b_cost)
        model["prefix_cost"][method, 2:] = falloff[2:] * weights.b_cost  # b1 is seldom seen
        model["screen_offset"][method] = WATER + series[0][1]
        model["cleaves_linker"][method] = method in COLLISIONAL


def _coarse_pass(linkable: int, settings: Search, weights: Weights) -> dict[str, float]:
    """In a large database more peptides rise by chance, and faint peaks add only noise and time.

    In a small one, most peptides have no partner of the right mass, so more are listed than will be scored.
    """
    crowding = max(linkable / _USUAL_FORMS, 1.0)
    shortlist = int(settings.top_peptides * weights.shortlist_per_peptide * crowding**0.4)
    return {
        "shortlist": shortlist,
        "longlist": int(shortlist * np.clip(_FORMS_TO_FILL_WINDOWS / max(linkable, 1), 1, 16)),
        "min_lookup_credit": weights.min_lookup_credit + 0.5 * math.log(crowding),
    }


def _model(alphabet: Alphabet, ends: np.ndarray, linkable: int, settings: Search, weights: Weights) -> np.ndarray:
    holder = np.zeros(1, MODEL)
    model, searched = holder[0], ends[ends["is_searched"]]
    stubs = np.unique(np.concatenate([end["stubs"][: end["stub_count"]] for end in searched]))
    stubs = stubs[stubs != 0][:_MAX_DISTINCT_STUBS]
    enrichment = settings.enrichment_18o
    fragment_labels = np.maximum(_label_odds(enrichment, 2), _label_odds(enrichment, 4))
    fragment_labels[0] = 0.0  # b ions hold no C-terminus
    values = asdict(weights) | {
        "cleavage_caps": (0, weights.cap_one_residue, weights.cap_two_residues, weights.cap_longer),
        "precursor_relative": settings.precursor_tolerance.relative,
        "precursor_absolute": settings.precursor_tolerance.absolute,
        "fragment_relative": settings.fragment_tolerance.relative,
        "fragment_absolute": settings.fragment_tolerance.absolute,
        "index_min_mass": index.MIN_MASS,
        "index_max_mass": index.MAX_MASS,
        "index_bins_per_log_mass": index.BINS_PER_LOG_MASS,
        "distinct_stub_count": len(stubs),
        "max_labels": MAX_LABELS if enrichment else 0,
        "precursor_label_odds": _label_odds(enrichment, 4),
        "fragment_label_odds": fragment_labels,
        "pair_prior": -math.log(max(linkable, 1)),
        "max_self_bonus": weights.self_link + math.log(max(linkable, 1)),
        "max_link_loss": max(0.0, -searched["link_mass"].min()),
        "linkable": linkable,
        "linear_first": settings.formaldehyde.filter and not searched["is_localised"].all(),
        "linear_min_ratio": settings.formaldehyde.linear_min_ratio,
        "linear_min_fragments": settings.formaldehyde.linear_min_fragments,
    }
    values |= _coarse_pass(linkable, settings, weights)
    values |= settings.model_dump(include=set(MODEL.names or ()))
    for name, value in values.items():
        model[name] = value
    model["residue_mass"][: len(alphabet.letters)] = alphabet.tables.residue_mass
    model["terminus_mass"][: len(alphabet.terminus_modifications)] = alphabet.tables.terminus_mass
    is_proline = np.array(alphabet.letters) == "P"
    model["cost_after_residue"][: len(is_proline)] = np.where(is_proline, weights.cost_after_proline, 1.0)
    model["distinct_stubs"][: len(stubs)] = stubs
    _set_series(model, weights, alphabet.tables.labels)
    return holder


def _ends(sites: LinkSites, searched: Collection[str]) -> np.ndarray:
    ends, displaced_mass = np.zeros(2 * len(sites.linkers), arrays.END), sites.displaced_mass
    for number, end in enumerate(ends):
        linker = sites.linkers[number // 2]
        end["link_mass"] = linker.mass - displaced_mass[number] - displaced_mass[number ^ 1]
        end["stub_count"] = len(linker.stubs)
        end["stubs"][: len(linker.stubs)] = np.array(list(linker.stubs.values())) - displaced_mass[number]
        end["is_searched"], end["is_localised"] = linker.name in searched, linker.localised
        end["is_symmetric"] = linker.ends[0] == linker.ends[1]
    return ends


def build_tables(
    forms: Forms,
    alphabet: Alphabet,
    sites: LinkSites,
    searched: Collection[str],
    settings: Search,
    weights: Weights,
) -> arrays.Tables:
    ends = _ends(sites, searched)
    if not resolves(settings.fragment_tolerance.absolute, 1):
        weights = weights.for_ion_traps()
    model = _model(alphabet, ends, forms.linkable, settings, weights)
    return arrays.Tables(frozen(forms.masses), frozen(forms.records), frozen(forms.codes), sites.penalty, ends, model)


def list_attachments(sites: LinkSites, ends: np.ndarray, weights: Weights) -> tuple[np.ndarray, list[str]]:
    """What a single peptide may carry, and the name of each mono-link among them."""
    rows, names = [(0.0, 0.0, arrays.LINEAR, arrays.NONE)], [""]
    held = set()
    for number in map(int, np.flatnonzero(ends["is_searched"])):
        linker, is_second = sites.linkers[number // 2], number % 2
        if not is_second and linker.localised:
            rows.append((ends[number]["link_mass"], -weights.loop_link, arrays.LOOPLINK, number))
            names.append("")
        # A photo-reactive end that meets no peptide takes up water; it is the other end that holds on.
        own = (linker.name, linker.ends[is_second])
        if own not in held and not (is_second and linker.ends[1].takes_any_residue):
            held.add(own)
            for name, mass in linker.mono_links.items():
                rows.append((mass - sites.displaced_mass[number], -weights.mono_link, arrays.MONOLINK, number))
                names.append(name)
    return np.array(rows, arrays.ATTACHMENT), names


def build_catalogue(
    forms: Forms, occurrences: Occurrences, attachments: np.ndarray, protein_lengths: np.ndarray, weights: Weights
) -> arrays.Catalogue:
    parts = (forms.masses[: forms.linkable], forms.masses[forms.linkable :])
    heaviest = max((part[-1] for part in parts if len(part)), default=0.0)
    edges = np.arange(int(heaviest * arrays.LOOKUP_BINS_PER_DA) + 3) / arrays.LOOKUP_BINS_PER_DA
    lookup = np.array([np.searchsorted(parts[0], edges), np.searchsorted(parts[1], edges) + forms.linkable], np.int32)
    rarity = np.minimum(protein_lengths.sum() / np.maximum(protein_lengths, 1), max(forms.linkable, 1))
    bonus = np.log(rarity) + weights.self_link * (1 - 1 / rarity)
    return arrays.Catalogue(lookup, attachments, frozen(occurrences.offsets), frozen(occurrences.proteins), bonus)
