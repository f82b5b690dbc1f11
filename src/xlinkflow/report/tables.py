"""The values behind the page's tables, network and residue view."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import mass_shifts, rows
from xlinkflow.report.charts import plain_name
from xlinkflow.report.columns import LAYOUTS
from xlinkflow.report.selection import Selection
from xlinkflow.structure.distances import Residue, residues

MAX_NAMES_IN_CELL = 12


class _Proteins:
    """Names for people, from accessions."""

    def __init__(self, table: pd.DataFrame) -> None:
        accessions = table.index.tolist()
        self.sequences = dict(zip(accessions, table["sequence"].tolist(), strict=True))
        unique_names = table["name"].mask(table["name"].duplicated(keep=False), "").tolist()
        self.names = {one: name or one for one, name in zip(accessions, unique_names, strict=True)}
        # UniProt appends its fields from "OS=" on.
        descriptions = [re.split(r"(?:^| )OS=", text)[0] for text in table["description"].tolist()]
        self.descriptions = dict(zip(accessions, descriptions, strict=True))
        self.genes = dict(zip(accessions, table["description"].str.extract(r"GN=(\S+)")[0].fillna(""), strict=True))

    def details(self, accession: str) -> str:
        gene = self.genes[accession]
        return f"{accession} {self.descriptions[accession]}{f' ({gene})' if gene else ''}".strip()

    def columns(self, table: pd.DataFrame, sides: str) -> dict[str, Any]:
        values = {}
        for side in sides:
            cells = table[f"proteins_{side}"]
            groups = {cell: list(dict.fromkeys(cell.split(";"))) for cell in cells.unique()}
            for key, describe, separator in (
                ("protein", self.names.__getitem__, "; "),
                ("details", self.details, "\n"),
            ):
                texts = {
                    cell: separator.join(
                        [*map(describe, group[:MAX_NAMES_IN_CELL]), *["…"][: len(group) > MAX_NAMES_IN_CELL]]
                    )
                    for cell, group in groups.items()
                }
                values[f"{key}_{side}"] = cells.map(texts)
        return values

    def residue(self, end: Residue) -> str:
        return f"{self.sequences[end.accession][end.position - 1]}{end.position}"


def table_data(analysis: Analysis, chosen: Selection) -> dict[str, Any]:
    """Rows refer to each other by row number: `ppi`, `link`, `pair`, and `node_a` and `node_b` for proteins."""
    proteins = _Proteins(analysis.proteins)
    ppi_ends = [
        (ppi.proteins_a.split(";")[0], ppi.proteins_b.split(";")[0])
        for ppi in rows(chosen.ppis, "proteins_a proteins_b")
    ]
    ppi_rows = _row_numbers(chosen.ppis, chosen.links, "ppi_id")
    link_ends = [
        _drawn_ends(link, ppi_ends[ppi] if ppi >= 0 else None)
        for link, ppi in zip(rows(chosen.links, "proteins_a positions_a proteins_b positions_b"), ppi_rows, strict=True)
    ]
    protein_values = _protein_values(proteins, chosen.links, link_ends, ppi_ends)
    node = {accession: row for row, accession in enumerate(protein_values["accession"])}

    ppis = _kept(chosen.ppis, "csms runs") | proteins.columns(chosen.ppis, "ab")
    ppis["links"] = chosen.ppis["residue_pairs"]
    links = _kept(chosen.links, "csms runs link_class linker") | proteins.columns(chosen.links, "ab")
    links |= _distances(analysis, chosen.links) | {"ppi": ppi_rows}
    links["site_probability"] = chosen.links[["site_probability_a", "site_probability_b"]].min(axis=1)
    for end, side in enumerate("ab"):
        ppis[f"node_{side}"] = [node[ends[end]] for ends in ppi_ends]
        ppis[f"description_{side}"] = [proteins.descriptions[ends[end]] for ends in ppi_ends]
        links[f"node_{side}"] = [node[ends[end].accession] for ends in link_ends]
        links[f"at_{side}"] = [ends[end].position for ends in link_ends]
        links[f"residue_{side}"] = [
            "; ".join(dict.fromkeys(map(proteins.residue, residues(*cells))))
            for cells in rows(chosen.links, f"proteins_{side} positions_{side}")
        ]
    pairs = _kept(chosen.pairs, "csms runs link_class") | proteins.columns(chosen.pairs, "ab")
    pairs |= _linked_peptides(chosen.pairs.assign(mods_a="", mods_b=""))
    csms = _match_values(chosen.csms) | proteins.columns(chosen.csms, "ab") | _linked_peptides(chosen.csms)
    csms["link"] = _row_numbers(chosen.links, chosen.csms, "residue_pair_id")
    csms["pair"] = _row_numbers(chosen.pairs, chosen.csms, "peptide_pair_id")
    psms = _match_values(chosen.psms) | proteins.columns(chosen.psms, "a")
    psms["kind"] = chosen.psms["kind"].map(plain_name)
    psms["peptide_a"] = [_marked(*cells) for cells in rows(chosen.psms, "peptide_a mods_a site_a site_b")]

    hidden = {"runs", "run"} if len(analysis.runs) == 1 else set()
    hidden |= {"linker"} if len(analysis.chemistry.linkers) == 1 else set()
    hidden |= set() if analysis.comparisons else {"distance"}
    values = {"ppis": ppis, "links": links, "csms": csms, "pairs": pairs, "psms": psms, "proteins": protein_values}
    return {
        "tables": {name: _table(name, columns, hidden) for name, columns in values.items()},
        "monoLinks": _mono_links(analysis.results.psms, node),
    }


def _table(name: str, values: dict[str, Any], hidden: set[str]) -> dict[str, Any]:
    layout = LAYOUTS[name]
    return {
        "label": layout.label,
        "help": layout.help,
        "columns": [column._asdict() for column in layout.columns if column.key not in hidden],
        "length": len(values["accepted"]),
        "values": {key: _encoded(pd.Series(column)) for key, column in values.items()},
    }


def _encoded(column: pd.Series) -> Any:
    """Texts repeat, so each is stored once. JSON has no NaN."""
    if not pd.api.types.is_numeric_dtype(column):
        codes, texts = pd.factorize(column)
        return {"codes": codes.tolist(), "texts": texts.tolist()}
    if pd.api.types.is_float_dtype(column):
        numbers = column.to_numpy(float).round(5)
        return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    return column.astype("int64").tolist()


def _kept(table: pd.DataFrame, columns: str) -> dict[str, Any]:
    return {name: table[name] for name in ("accepted", "q_value", *columns.split())} | {
        "score": table["score"].round(2)
    }


def _match_values(matches: pd.DataFrame) -> dict[str, Any]:
    values = _kept(matches, "run title charge spectrum spectrum_index linker")
    return values | {
        "scan": matches["scan"].where(matches["scan"] >= 0),
        "precursor_ppm": matches["precursor_ppm"].round(1),
    }


def _row_numbers(parents: pd.DataFrame, children: pd.DataFrame, key: str) -> np.ndarray:
    return np.asarray(pd.Index(parents[key]).get_indexer(pd.Index(children[key])))


def _linked_peptides(table: pd.DataFrame) -> dict[str, Any]:
    return {
        f"peptide_{side}": [_marked(*cells) for cells in rows(table, f"peptide_{side} mods_{side} site_{side}")]
        for side in "ab"
    }


def _marked(peptide: str, mods: str, *sites: int) -> str:
    """The notation that `markedSequence` in table.js reads."""
    letters = list(peptide)
    for site in set(sites) - {0}:
        letters[site - 1] += "[*]"
    for residue, mass in mass_shifts(peptide, mods).items():
        letters[residue - 1] += f"[{mass:+.0f}]"
    return "".join(letters)


def _drawn_ends(link: Any, ppi: tuple[str, str] | None) -> tuple[Residue, Residue]:
    """An ambiguous link is drawn once: on its PPI's proteins, or else within one protein."""
    a, b = residues(link.proteins_a, link.positions_a), residues(link.proteins_b, link.positions_b)
    preferred = set(ppi or ()) or set(sorted({end.accession for end in a} & {end.accession for end in b})[:1])
    first, second = (next((end for end in ends if end.accession in preferred), ends[0]) for ends in (a, b))
    return first, second


def _protein_values(
    proteins: _Proteins, links: pd.DataFrame, link_ends: list[tuple[Residue, Residue]], ppi_ends: list[tuple[str, str]]
) -> dict[str, Any]:
    """The most linked protein first."""
    partners = Counter(accession for ends in ppi_ends for accession in ends)
    within: Counter[str] = Counter()
    between: Counter[str] = Counter()
    for (a, b), accepted in zip(link_ends, links["accepted"].tolist(), strict=True):
        for accession in dict.fromkeys((a.accession, b.accession)):
            (within if a.accession == b.accession else between)[accession] += accepted
    order = sorted({*within, *between, *partners}, key=lambda one: (-within[one] - between[one], one))
    names = [proteins.names[one] for one in order]
    # In drawings, a species suffix that all share only takes room.
    one_species = len({name.partition("_")[2] for name in names}) == 1
    return {
        "short_name": [name.partition("_")[0] or name for name in names] if one_species else names,
        "accepted": [True] * len(order),
        "accession": order,
        "protein": names,
        "details": [proteins.details(one) for one in order],
        "description": [proteins.descriptions[one] for one in order],
        "length": [len(proteins.sequences[one]) for one in order],
        "self_links": [within[one] for one in order],
        "between_links": [between[one] for one in order],
        "partners": [partners[one] for one in order],
    }


def _distances(analysis: Analysis, links: pd.DataFrame) -> dict[str, Any]:
    measured = [link for one in analysis.comparisons for link in one["links"] if link["status"] == "measured"]
    shortest = {link["residue_pair_id"]: link for link in sorted(measured, key=lambda link: -link["distance_angstrom"])}
    found = [shortest.get(link_id, {}) for link_id in links["residue_pair_id"].tolist()]
    return {
        "distance": [link.get("distance_angstrom", np.nan) for link in found],
        "too_long": [link.get("within_limit") is False for link in found],
    }


def _mono_links(psms: pd.DataFrame, node: dict[str, int]) -> list[list[int]]:
    """Protein row, residue and number of spectra."""
    mono_links = psms[psms["accepted"] & (psms["kind"] == "monolink")]
    counts = Counter(
        (node[start.accession], start.position + psm.site_a - 1)
        for psm in rows(mono_links, "proteins_a starts_a site_a")
        for start in residues(psm.proteins_a, psm.starts_a)
        if start.accession in node
    )
    return [[*place, count] for place, count in sorted(counts.items())]
