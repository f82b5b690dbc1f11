"""Peptide pairs, residue pairs and PPIs. Each level is made from every row of the one below, accepted or not."""

from typing import NamedTuple

import numpy as np

from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.study.sections.statistics import Statistics
from xlinkflow.validate import identity
from xlinkflow.validate.aggregate import aggregate
from xlinkflow.validate.confidence import SCORE_DECIMALS, add_confidence, best_first
from xlinkflow.validate.protein_evidence import composition_scores

GROUPING_FDR = 0.01
"""Links this good may narrow a protein group. It is fixed, so that no limit of the study changes a PPI."""
_PROTEINS = ["proteins_a", "proteins_b", "decoy_a", "decoy_b"]
_LINK = [
    *_PROTEINS,
    *("positions_a", "positions_b", "position_range_a", "position_range_b"),
    *("site_probability_a", "site_probability_b", "site_pair_probability"),
    *("link_class", "same_peptide", "category", "linker", "decoy", "best_csm_id"),
]
_PEPTIDES = ["peptide_a", "peptide_b", "site_a", "site_b"]


class Levels(NamedTuple):
    """Each best first, and joined by their ids."""

    csms: LazyTable
    peptide_pairs: LazyTable
    residue_pairs: LazyTable
    ppis: LazyTable


def build_levels(csms: LazyTable, statistics: Statistics, evidence: LazyTable) -> Levels:
    """`evidence` on proteins is needed for the composition-informed PPI score. The CSMs keep their index."""
    method = statistics.aggregation
    csms = best_first(csms.assign(score=csms["score"].round(SCORE_DECIMALS)))
    from xlinkflow.validate.sites import pool_sites  # it needs numba, which the other two steps are spared

    csms = pool_sites(csms).assign(csm_id=np.arange(1, len(csms) + 1))

    pair_of = identity.peptide_pair_numbers(csms)
    # Spectra of one peptide pair repeat each other's errors, so they do not add up.
    pairs = aggregate(
        csms.assign(best_csm_id=csms["csm_id"]),
        pair_of,
        "best" if method == "quadrature" else method,
        _PEPTIDES + _LINK,
    )
    pairs, pair_ids = _ranked(pairs, "peptide_pair_id")

    link_of = identity.residue_pair_numbers(pairs)
    links = identity.in_protein_order(aggregate(pairs, link_of, method, _LINK, "peptide_pairs"))
    links, link_ids = _ranked(links, "residue_pair_id")

    confident = add_confidence(links, "tail", with_pep=False)["q_value"].to_numpy() <= GROUPING_FDR
    is_between = (links["link_class"] == "between").to_numpy()
    between = links.only([*_PROTEINS, "score", "search_score", "category", "decoy", "best_csm_id"])[is_between]
    ppi_of, founders = identity.group_ppis(between, confident[is_between])
    ppis = aggregate(between, ppi_of, method, ["decoy", "best_csm_id"], "residue_pairs")
    ppis = ppis.assign(**between.only(_PROTEINS).take(founders).renumbered().load())
    ppis = ppis.assign(**{name: identity.protein_groups(ppis[name]) for name in _PROTEINS[:2]}, category="between")
    if statistics.ppi_score == "composition" and len(ppis):
        ppis = ppis.assign(score=composition_scores(ppis, evidence))
    ppis, ppi_ids = _ranked(identity.in_protein_order(ppis), "ppi_id")

    ppi_of_link = np.zeros(len(links), np.int64)
    ppi_of_link[is_between] = ppi_ids[ppi_of]
    pairs = pairs.assign(residue_pair_id=link_ids[link_of], ppi_id=ppi_of_link[link_ids[link_of] - 1])
    ids = ("peptide_pair_id", "residue_pair_id", "ppi_id")
    csms = csms.assign(**{name: pairs[name].to_numpy()[pair_ids[pair_of] - 1] for name in ids})
    return Levels(csms, pairs, links.assign(ppi_id=ppi_of_link), ppis)


def describe_aggregation(statistics: Statistics) -> StepRecord:
    return StepRecord("aggregation", statistics.aggregation, figures={"ppi_score": statistics.ppi_score})


def _ranked(table: LazyTable, id_name: str) -> tuple[LazyTable, np.ndarray]:
    """The table best first, with ids from 1, and the id that each of its former rows now has."""
    table = best_first(table.assign(score=table["score"].astype(float).round(SCORE_DECIMALS)))
    return table.renumbered().assign(**{id_name: np.arange(1, len(table) + 1)}), np.argsort(table.index) + 1
