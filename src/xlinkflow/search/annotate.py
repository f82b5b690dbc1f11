"""The ions behind a match, peak by peak, from the kernels that scored it."""

import json
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.labels import HEAVY, LABELS
from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON, WATER
from xlinkflow.chemistry.space import MAX_STUBS, Chemistry
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.forms import FORM, Forms
from xlinkflow.database.link_sites import link_sites
from xlinkflow.database.store import Occurrences, Partition
from xlinkflow.peaks import gather_ranges
from xlinkflow.search import arrays
from xlinkflow.search.batch import ANNOTATE, process
from xlinkflow.search.prepare.tables import build_catalogue, build_tables, frozen
from xlinkflow.search.prepare.workspace import make_batch, make_findings, make_workspace
from xlinkflow.search.queries import Queries
from xlinkflow.search.weights import Weights
from xlinkflow.study.sections.search import Search


def _forms(matches: pd.DataFrame, alphabet: Alphabet) -> Forms:
    """Forms 2i and 2i + 1 are the peptides of match i."""
    peptides, mods = (matches[[f"{name}_a", f"{name}_b"]].to_numpy(object).ravel() for name in ("peptide", "mods"))
    records = np.zeros(len(peptides), FORM)
    records["length"] = lengths = np.fromiter(map(len, peptides), np.int64, len(peptides))
    records["offset"], records["peptide"] = np.cumsum(lengths) - lengths, np.arange(len(peptides))
    labels = matches.reindex(columns=["label_a", "label_b"]).to_numpy(object).ravel()
    records["label"] = (labels == HEAVY) * LABELS.index(HEAVY)
    letters = "".join(peptides)
    # Until it is replaced, a letter has the code of its unmodified residue.
    codes = alphabet.bare_codes[np.frombuffer(letters.encode("ascii"), np.uint8) - ord("A")].astype(np.uint8)

    residue_codes = {
        (residue.letter, *(one.name for one in residue.modifications)): code
        for code, residue in enumerate(alphabet.residues)
    }
    terminus_codes = {entry.name: code for code, entry in enumerate(alphabet.terminus_modifications) if entry}
    for number in np.flatnonzero(mods != "[]"):
        record = records[number]
        for position, entries in groupby(json.loads(mods[number] or "[]"), itemgetter(0)):
            names = [name for _, name, _, _ in entries]
            if 0 < position <= record["length"]:
                at = record["offset"] + position - 1
                codes[at] = residue_codes[letters[at], *names]
            else:
                record["c_terminus" if position else "n_terminus"] = terminus_codes[names[0]]
    tables = alphabet.tables
    masses = np.bincount(np.repeat(records["peptide"], lengths), tables.residue_mass[codes], len(records)) + WATER
    masses += tables.terminus_mass[records["n_terminus"]] + tables.terminus_mass[records["c_terminus"]]
    return Forms(masses, records, codes, 0)


def _drafts(matches: pd.DataFrame, masses: np.ndarray, chemistry: Chemistry) -> np.ndarray:
    drafts, rows = np.zeros(len(matches), arrays.DRAFT), np.arange(len(matches))
    kind = pd.Index(arrays.KINDS).get_indexer(pd.Index(matches["kind"]))
    linker = pd.Index([linker.name for linker in chemistry.linkers]).get_indexer(pd.Index(matches["linker"]))
    is_crosslink, added = (
        kind == arrays.CROSSLINK,
        matches["linker_mass"].to_numpy(np.float64) * (kind != arrays.NONCOVALENT),
    )
    drafts["kind"], drafts["form_a"] = kind, 2 * rows
    # Both copies of one peptide get the credit, which the kernel knows by their being one form.
    is_twin = (matches["peptide_a"] == matches["peptide_b"]) & (matches["mods_a"] == matches["mods_b"])
    drafts["form_b"] = np.where(kind <= arrays.NONCOVALENT, 2 * rows + ~is_twin.to_numpy(bool), arrays.NONE)
    drafts["kind_a"] = drafts["kind_b"] = np.where(kind == arrays.NONCOVALENT, arrays.LINEAR, kind)
    drafts["end_a"] = 2 * np.maximum(linker, 0) + matches["end_a"].to_numpy(np.int64)
    drafts["end_b"] = drafts["end_a"] ^ 1
    drafts["shift_a"] = added + masses[1::2] * is_crosslink
    drafts["shift_b"] = (added + masses[::2]) * is_crosslink
    drafts["site_a"], drafts["site_b"] = matches["site_a"] - 1, matches["site_b"] - 1
    return drafts


def _labels(ions: pd.DataFrame) -> pd.Series:
    """Such as `y5`, `b3+P-H2O^2+` (with the partner peptide), `y4+T` (with a stub) and `i3-5` (residues 3 to 5)."""
    number = ions["number"].astype(str).where(ions["number"] > 0, "")
    span = (ions["cut"] + 1).astype(str) + "-" + (ions["cut"] + ions["number"]).astype(str)
    name = ions["series"].replace("z+1", "z'") + span.where(ions["series"] == "i", number)
    carried = ("+" + ions["stub"].where(ions["stub"] != "", ions["load"])).where(ions["linked"], "")
    loss = ("-" + ions["loss"]).where(ions["loss"] != "", "")
    return name + carried + loss + ("^" + ions["charge"].astype(str) + "+").where(ions["charge"] > 1, "")


def _describe(
    batch: arrays.Batch, findings: arrays.Findings, matches: pd.DataFrame, chemistry: Chemistry, ms2_scans: int
) -> pd.DataFrame:
    peaks = np.flatnonzero(findings.peak_ions["series"] != arrays.NONE)
    ions, scans = findings.peak_ions[peaks], np.searchsorted(batch.peak_offsets, peaks, "right") - 1
    queries, match_of_scan = batch.queries, np.zeros(len(batch.peak_offsets), np.int64)
    match_of_scan[queries["spectrum"]] = np.arange(len(queries))
    children = queries["stop_ms3"] - queries["first_ms3"]
    _, ms3 = gather_ranges(queries["first_ms3"], queries["stop_ms3"])
    match_of_scan[ms2_scans + ms3] = np.repeat(np.arange(len(queries)), children)
    rows = match_of_scan[scans]

    stub_names = np.full((len(chemistry.linkers), MAX_STUBS + 1), "", object)
    for names, linker in zip(stub_names, chemistry.linkers, strict=True):
        names[: len(linker.stubs)] = list(linker.stubs)
    mz, charge, drafts = batch.mz[peaks], ions["charge"].astype(np.int64), findings.drafts[rows]
    isotope = np.rint(((mz - PROTON) * charge - ions["mass"]) / ISOTOPE_SPACING).astype(np.int64)
    theoretical = (ions["mass"] + isotope * ISOTOPE_SPACING) / charge + PROTON
    has_partner = (drafts["kind"] == arrays.CROSSLINK) & (ions["series"] != arrays.PEPTIDE_ION)
    table = pd.DataFrame(
        {
            "spectrum_index": matches["spectrum_index"].to_numpy()[rows],
            "peak": peaks - batch.peak_offsets[scans],
            "mz": mz,
            "intensity": batch.intensity[peaks],
            "theoretical_mz": theoretical,
            "error_ppm": (mz - theoretical) / theoretical * 1e6,
            "charge": charge,
            "side": np.array(["a", "b"])[ions["side"]],
            "series": np.array(arrays.SERIES)[ions["series"]],
            "number": ions["number"].astype(np.int64),
            "cut": ions["cut"].astype(np.int64),
            "linked": ions["is_linked"],
            "stub": stub_names[drafts["end_a"] // 2, ions["stub"]].astype(str),
            "load": np.where(has_partner, "P", "L"),
            "loss": np.array(arrays.LOSSES)[ions["loss"]],
            "isotope": isotope,
            "primary": ions["is_primary"],
            "ms3": scans >= ms2_scans,
        }
    )
    return table.assign(label=_labels(table)).drop(columns="load")


def annotate_matches(matches: pd.DataFrame, queries: Queries, chemistry: Chemistry, settings: Search) -> pd.DataFrame:
    """One row for each explained peak of each match whose spectrum is among the queries.

    `peak` counts within the peak's own scan, which is an MS3 scan where `ms3` is set. `cut` is the number of residues
    before the cleavage. Internal ions are listed only if the search credits them.
    """
    rows = pd.Index(queries.spectra["spectrum_index"]).get_indexer(pd.Index(matches["spectrum_index"]))
    matches, rows = matches[rows >= 0].iloc[np.argsort(rows[rows >= 0])], np.sort(rows[rows >= 0])
    charge_mask = np.zeros(len(queries.spectra), np.int64)
    charge_mask[rows] = 1 << matches["charge"].to_numpy(np.int64)
    batch = make_batch(replace(queries, spectra=queries.spectra.assign(charge_mask=charge_mask)), settings)
    batch.queries["activation"] = matches["activation"].map({method.name: int(method) for method in Activation})

    alphabet, weights, nothing = Alphabet(chemistry), Weights(), np.zeros(0, np.int64)
    forms, sites = _forms(matches, alphabet), link_sites(chemistry, alphabet)
    # The matches name their sites, and their peptides already lack what the linker displaced.
    ends = 2 * len(chemistry.linkers)
    anywhere = np.zeros_like(sites.penalty[:ends])
    sites = sites._replace(linkers=chemistry.linkers, penalty=anywhere, displaced_mass=np.zeros(ends))
    tables = build_tables(forms, alphabet, sites, [x.name for x in chemistry.linkers], settings, weights)
    findings = make_findings(len(matches), len(batch.mz))._replace(drafts=_drafts(matches, forms.masses, chemistry))

    no_places = Occurrences(nothing, nothing.astype(np.int32), nothing, nothing)
    no_forms = forms._replace(masses=np.zeros(0))
    catalogue = build_catalogue(no_forms, no_places, np.zeros(0, arrays.ATTACHMENT), nothing, weights)
    no_index = Partition(frozen(np.zeros((0, 0), np.uint32)), frozen(nothing, np.uint16), nothing, 0, 0, 1)
    workspace, no_counts = make_workspace(batch, tables.model[0]), np.zeros((1, 0), np.uint8)
    process(ANNOTATE, 0, len(matches), batch, tables, catalogue, no_index, *workspace, no_counts, findings)
    ions = _describe(batch, findings, matches, chemistry, len(queries.spectra))
    return ions if settings.internal_ions else ions[ions["series"] != "i"].reset_index(drop=True)
