"""Measures the accepted links on each structure. It runs after error control, and nothing flows back."""

import json
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.layout import read_proteins
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.structure.chains import Placement, place_chains, read_chains
from xlinkflow.structure.distances import linkable_distances, measure_link, possible_residues, residues
from xlinkflow.study.sections.outputs import Distances
from xlinkflow.validate.results import LazyResults, open_results
from xlinkflow.validate.tsv import write_tsv

FORMAT_VERSION = 1
_LINK_COLUMNS = [
    *("residue_pair_id", "proteins_a", "positions_a", "proteins_b", "positions_b"),
    *("link_class", "linker", "q_value", "site_q_value", "position_range_a", "position_range_b"),
]
_MEASURED_COLUMNS = [
    *("status", "distance_angstrom", "shortest_angstrom", "limit_angstrom", "within_limit"),
    *("chain_a", "residue_a", "chain_b", "residue_b", "b_factor_a", "b_factor_b"),
]


def compare_structures(
    folder: Path, database: Path, chemistry: Chemistry, structures: Sequence[Path], settings: Distances
) -> StepRecord:
    """Writes `structures/distances.tsv` and `structures/comparison.json` into a result folder."""
    links = _accepted_links(open_results(folder))
    sequences = _linked_sequences(links, read_proteins(database))
    names = Counter(path.name for path in structures)
    comparisons = []
    for number, path in enumerate(structures, 1):
        name = path.name if names[path.name] == 1 else f"{path.name} ({number})"
        comparisons.append({"name": name, **compare_structure(path, links, sequences, chemistry.linkers, settings)})

    output = folder / "structures"
    output.mkdir(exist_ok=True)
    rows = [{"structure": one["name"], **link} for one in comparisons for link in one["links"]]
    write_tsv(pd.DataFrame(rows, columns=["structure", *_LINK_COLUMNS, *_MEASURED_COLUMNS]), output / "distances.tsv")
    stored = {"format_version": FORMAT_VERSION, "structures": comparisons}
    (output / "comparison.json").write_text(json.dumps(stored, allow_nan=False), encoding="utf-8")
    return StepRecord(
        "structures",
        figures={one["name"]: one["figures"] for one in comparisons},
        warnings=[
            f"{one['name']}: no chain is at least {settings.min_identity:.0%} identical to a protein with an accepted "
            "link. Check that it is the right structure, or lower distances.min_identity to use a homologue"
            for one in comparisons
            if links and not one["chains"]
        ],
    )


def with_distances(
    results: LazyResults, proteins: pd.DataFrame, structures: Sequence[Path], settings: Distances
) -> LazyResults:
    """Gives each accepted residue pair its shortest distance in any of the structures."""
    links = _accepted_links(results) if structures else []
    sequences, shortest = _linked_sequences(links, proteins), np.full(len(links), np.nan)
    for path in structures:
        copies = copies_in(path, sequences, settings)
        found = [measure_link(link["a"], link["b"], copies, link["needs_two_copies"]) for link in links]
        shortest = np.fmin(shortest, [one.get("distance_angstrom", np.nan) for one in found])
    by_id = pd.Series(shortest, [link["columns"]["residue_pair_id"] for link in links], float)
    pairs = results.residue_pairs
    return replace(
        results, residue_pairs=pairs.assign(distance_angstrom=by_id.reindex(pairs["residue_pair_id"]).to_numpy())
    )


def copies_in(path: Path, sequences: Mapping[str, str], settings: Distances) -> dict[str, list[Placement]]:
    """The chains of a structure that are copies of each protein."""
    copies: dict[str, list[Placement]] = {}
    for placement in place_chains(read_chains(path), sequences, settings.min_identity):
        copies.setdefault(placement.accession, []).append(placement)
    return copies


def read_comparisons(folder: Path) -> list[dict[str, Any]]:
    """What `compare_structures` found, one entry per structure, in the study's order."""
    path = folder / "structures" / "comparison.json"
    stored = json.loads(path.read_text(encoding="utf-8"))
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path}: written by another version of xlinkflow. Delete it and run the study again")
    return list(stored["structures"])


def compare_structure(
    path: Path,
    links: list[dict[str, Any]],
    sequences: Mapping[str, str],
    linkers: Sequence[Linker],
    settings: Distances,
) -> dict[str, Any]:
    copies = copies_in(path, sequences, settings)
    limits = {linker.name: settings.max_distance or linker.max_distance for linker in linkers}
    rows = []
    for link in links:
        row = link["columns"] | measure_link(link["a"], link["b"], copies, link["needs_two_copies"])
        limit = row["limit_angstrom"] = limits[row["linker"]]
        if row["status"] == "measured":
            # A link breaks the limit only if it does so at every site that the spectra allow.
            linker = next(one for one in linkers if one.name == row["linker"])
            a, b = (
                link[side]
                + possible_residues(row[f"proteins_{side}"], row[f"position_range_{side}"], sequences, linker)
                for side in "ab"
            )
            row["shortest_angstrom"] = measure_link(a, b, copies, link["needs_two_copies"])["distance_angstrom"]
        row["within_limit"] = row["shortest_angstrom"] <= limit if limit and row["status"] == "measured" else None
        rows.append(row)
    observed = np.array([row["distance_angstrom"] for row in rows if row["status"] == "measured"])
    background = linkable_distances(copies, sequences, linkers) if len(observed) else np.zeros(0)
    statuses = Counter(row["status"] for row in rows)
    unresolved = {
        end
        for link in links
        for end in link["a"] + link["b"]
        if end.accession in copies and all(copy.rows[end.position - 1] < 0 for copy in copies[end.accession])
    }
    used_limits = sorted({row["limit_angstrom"] for row in rows if row["within_limit"] is not None})
    comparable = len(observed) > 0 and len(background) > 0
    figures = {
        "measured": len(observed),
        "within_limit": sum(row["within_limit"] is True for row in rows),
        "over_limit": sum(row["within_limit"] is False for row in rows),
        "limits_angstrom": used_limits,
        "no_coordinates": statuses["no coordinates"],
        "residues_without_coordinates": len(unresolved),
        "needs_two_copies": statuses["needs two copies"],
        "not_in_structure": statuses["not in structure"],
        "median_angstrom": round(float(np.median(observed)), 1) if len(observed) else None,
        "linkable_pairs": len(background),
        "linkable_median_angstrom": round(float(np.median(background)), 1) if comparable else None,
        "linkable_share_within_limit": (
            round(float(np.mean(background <= used_limits[-1])), 4) if comparable and used_limits else None
        ),
        "rank_sum_p": _rank_sum_p(observed, background) if comparable else None,
    }
    return {
        "chains": [
            {"chain": copy.chain.name, "protein": accession, "identity": round(copy.identity, 4)}
            for accession, placements in copies.items()
            for copy in placements
        ],
        "figures": figures,
        "histogram": _histogram(observed, background) if comparable else None,
        "links": [row for row in rows if row["status"] != "not in structure"],
    }


def _linked_sequences(links: list[dict[str, Any]], proteins: pd.DataFrame) -> dict[str, str]:
    linked = proteins[proteins["accession"].isin({end.accession for link in links for end in link["a"] + link["b"]})]
    return dict(zip(linked["accession"], linked["sequence"], strict=True))


def _accepted_links(results: LazyResults) -> list[dict[str, Any]]:
    pairs, csms = results.residue_pairs, results.all_csms
    pairs = pairs[pairs["accepted"]]
    support = csms[csms["passes"] | csms["csm_id"].isin(pairs["best_csm_id"])]
    # Overlapping peptides cannot come from one molecule.
    overlapping = (support["overlapping"] | support["same_peptide"]).groupby(support["residue_pair_id"]).all()
    return [
        {
            "columns": row,
            "a": residues(row["proteins_a"], row["positions_a"]),
            "b": residues(row["proteins_b"], row["positions_b"]),
            "needs_two_copies": bool(overlapping[row["residue_pair_id"]]),
        }
        for row in pairs[_LINK_COLUMNS].to_dict("records")
    ]


def _rank_sum_p(observed: np.ndarray, background: np.ndarray) -> float:
    """One-sided Wilcoxon rank-sum test with continuity correction: are the links shorter than linkable pairs?"""
    from scipy.stats import mannwhitneyu

    return float(mannwhitneyu(observed, background, alternative="less", method="asymptotic").pvalue)


def _histogram(observed: np.ndarray, background: np.ndarray) -> dict[str, list[float]]:
    longest = max(observed.max(), background.max())
    width = 2.5 * math.ceil(longest / 150)
    edges = width * np.arange(longest // width + 2)
    return {
        "edges_angstrom": edges.tolist(),
        "links": np.histogram(observed, edges)[0].tolist(),
        "linkable": np.histogram(background, edges)[0].tolist(),
    }
