"""The values behind the page's tables, network and residue view."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import mass_shifts, rows
from xlinkflow.lazy import LazyTable
from xlinkflow.report.charts import plain_name
from xlinkflow.report.columns import LAYOUTS
from xlinkflow.report.selection import Selection
from xlinkflow.report.verdict import is_localised
from xlinkflow.structure.distances import Residue, residues
from xlinkflow.validate.names import protein_labels

MAX_NAMES_IN_CELL = 12
_IF_PRESENT = ("link_class", "contaminant", "proteins_a", "proteins_b", "positions_a", "positions_b", "site_q_value")
"""For filters and downloads. Not every level has each, nor have the results of earlier versions."""


class _Proteins:
    """Names for people, from accessions."""

    def __init__(self, table: pd.DataFrame) -> None:
        accessions = table.index.tolist()
        self.sequences = dict(zip(accessions, table["sequence"].tolist(), strict=True))
        unique_names = table["name"].mask(table["name"].duplicated(keep=False), "").tolist()
        self.names = {one: name or one for one, name in zip(accessions, unique_names, strict=True)}
        labels = protein_labels(table)
        self.descriptions, self.genes = labels["protein_names"].to_dict(), labels["genes"].to_dict()

    def about(self, accession: str) -> str:
        return " · ".join(filter(None, (self.genes[accession], self.descriptions[accession])))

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
                ("gene", self.genes.__getitem__, "; "),
                ("about", self.about, "; "),
                ("details", self.details, "\n"),
            ):
                texts = {
                    cell: separator.join(
                        [
                            *filter(None, map(describe, group[:MAX_NAMES_IN_CELL])),
                            *["…"][: len(group) > MAX_NAMES_IN_CELL],
                        ]
                    )
                    for cell, group in groups.items()
                }
                values[f"{key}_{side}"] = cells.map(texts)
        return values

    def residues(self, table: pd.DataFrame) -> dict[str, Any]:
        """Such as K112, with the range of residues that fit as well where there is one."""
        values = {}
        for side in "ab":
            ends = list(rows(table, f"proteins_{side} positions_{side}"))
            texts = {cells: "; ".join(dict.fromkeys(map(self._residue, residues(*cells)))) for cells in set(ends)}
            values[f"residue_{side}"] = [texts[cells] for cells in ends]
            if f"position_range_{side}" in table:
                values[f"range_{side}"] = list(map(_wide_ranges, table[f"position_range_{side}"].fillna("").tolist()))
        return values

    def _residue(self, end: Residue) -> str:
        return f"{self.sequences[end.accession][end.position - 1]}{end.position}"


def _wide_ranges(cell: str) -> str:
    spans = (span.split("-") for span in dict.fromkeys(cell.split(";")))
    return "; ".join(f"{span[0]}\N{EN DASH}{span[-1]}" for span in spans if span[0] != span[-1])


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
    links = _kept(chosen.links, "csms runs linker") | proteins.columns(chosen.links, "ab")
    links |= _distances(analysis, chosen.links) | proteins.residues(chosen.links) | {"ppi": ppi_rows}
    if (localised := is_localised(chosen.links, analysis.fdr)) is not None:
        links["localised"] = localised
    links["site_probability"] = chosen.links[["site_probability_a", "site_probability_b"]].min(axis=1)
    for end, side in enumerate("ab"):
        ppis[f"node_{side}"] = [node[ends[end]] for ends in ppi_ends]
        ppis[f"description_{side}"] = [proteins.descriptions[ends[end]] for ends in ppi_ends]
        links[f"node_{side}"] = [node[ends[end].accession] for ends in link_ends]
        links[f"at_{side}"] = [ends[end].position for ends in link_ends]
    pairs = _kept(chosen.pairs, "csms runs") | proteins.columns(chosen.pairs, "ab")
    pairs |= _linked_peptides(chosen.pairs.assign(mods_a="", mods_b=""))
    csms = _match_values(chosen.csms) | proteins.columns(chosen.csms, "ab") | _linked_peptides(chosen.csms)
    csms |= proteins.residues(chosen.csms)
    if chosen.csms["second_match"].any():
        csms["match"] = np.where(chosen.csms["second_match"], "second", "")
    csms["link"] = _row_numbers(chosen.links, chosen.csms, "residue_pair_id")
    csms["pair"] = _row_numbers(chosen.pairs, chosen.csms, "peptide_pair_id")
    psms = _match_values(chosen.psms) | proteins.columns(chosen.psms, "a")
    psms["kind"] = chosen.psms["kind"].map(plain_name)
    psms["peptide_a"] = [_marked(*cells) for cells in rows(chosen.psms, "peptide_a mods_a site_a site_b")]

    run_numbers = {name: number for number, name in enumerate(analysis.runs)}
    for level, table, key in (
        (ppis, chosen.ppis, "ppi"),
        (links, chosen.links, "residue_pair"),
        (pairs, chosen.pairs, "peptide_pair"),
    ):
        level["seen_in"] = _runs_behind(table, f"{key}_id", analysis.results.all_csms, run_numbers)
    for level, table in ((csms, chosen.csms), (psms, chosen.psms)):
        level["seen_in"] = table["run"].map(run_numbers).astype("str")

    hidden = {"runs", "run"} if len(analysis.runs) == 1 else set()
    hidden |= {"linker"} if len(analysis.chemistry.linkers) == 1 else set()
    hidden |= set() if analysis.comparisons else {"distance"}
    hidden |= {"site_probability"} if "site_q_value" in links else set()
    hidden |= set() if any(protein_values["gene"]) else {"gene"}
    values = {"ppis": ppis, "links": links, "csms": csms, "pairs": pairs, "psms": psms, "proteins": protein_values}
    return {
        "tables": {name: _table(name, columns, hidden) for name, columns in values.items()},
        "monoLinks": _mono_links(analysis.results.psms, node),
        "origins": _origins(analysis),
    }


def _table(name: str, values: dict[str, Any], hidden: set[str]) -> dict[str, Any]:
    layout = LAYOUTS[name]
    return {
        "label": layout.label,
        "help": layout.help,
        "columns": [column._asdict() for column in layout.columns if column.key in values.keys() - hidden],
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
        if str(column.name).endswith("q_value"):  # they span many powers of ten
            numbers = np.array([float(f"{value:.4g}") for value in column.tolist()])
        return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    return column.astype("int64").tolist()


def _kept(table: pd.DataFrame, columns: str) -> dict[str, Any]:
    names = ["accepted", "q_value", *columns.split(), *(name for name in _IF_PRESENT if name in table)]
    return {name: table[name] for name in names} | {"score": table["score"].round(2)}


def _runs_behind(table: pd.DataFrame, key: str, csms: LazyTable, run_numbers: dict[str, int]) -> list[str]:
    """The numbers of the runs of each row's supporting CSMs, joined by spaces."""
    support = csms[(csms["passes"] | csms["csm_id"].isin(table["best_csm_id"])) & csms[key].isin(table[key])]
    runs: dict[int, list[str]] = {}
    for row, run in rows(support[[key, "run"]].drop_duplicates().sort_values("run"), f"{key} run"):
        runs.setdefault(row, []).append(str(run_numbers[run]))
    return [" ".join(runs.get(row, ())) for row in table[key].tolist()]


def _origins(analysis: Analysis) -> list[dict[str, Any]]:
    """The conditions and samples that hold some of the runs but not all."""
    runs = [source.run for source in analysis.runs.values()]
    groups: dict[str, list[str]] = {}
    for kind, names in (
        ("Condition", [run.condition for run in runs]),
        ("Sample", [run.sample or run.name for run in runs]),
    ):
        for number, name in enumerate(names):
            if name:
                groups.setdefault(f"{kind} {name}", []).append(str(number))
    return [{"label": label, "runs": numbers} for label, numbers in groups.items() if len(numbers) < len(runs)]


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
        "gene": [proteins.genes[one] for one in order],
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


def _mono_links(psms: LazyTable, node: dict[str, int]) -> list[list[int]]:
    """Protein row, residue and number of spectra."""
    mono_links = psms[psms["accepted"] & (psms["kind"] == "monolink")]
    counts = Counter(
        (node[start.accession], start.position + psm.site_a - 1)
        for psm in rows(mono_links, "proteins_a starts_a site_a")
        for start in residues(psm.proteins_a, psm.starts_a)
        if start.accession in node
    )
    return [[*place, count] for place, count in sorted(counts.items())]
