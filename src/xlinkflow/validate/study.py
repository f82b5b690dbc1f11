"""From the matches of all runs to the result tables, in three steps that are each a rule: rescore, aggregate, fdr.

Only the last one knows the study's error rates and their estimator. Each reads the columns that it needs from
lazy tables, and the rest join them part by part when the tables are written.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlinkflow.errors import InputError
from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.search.columns import CRIMP_SHARED
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.statistics import Estimator, Fdr, Rescoring, Statistics
from xlinkflow.validate.chimeras import doubt_chimeras
from xlinkflow.validate.confidence import add_confidence, add_verdicts, best_first, link_categories, site_q_values
from xlinkflow.validate.contaminants import has_contaminant
from xlinkflow.validate.diagnostics import describe_estimates
from xlinkflow.validate.entrapment import entrapment_ends, measure_entrapment
from xlinkflow.validate.homodimers import NULL_COLUMNS, in_search_order, null_of
from xlinkflow.validate.identity import protein_positions, sequence_pairs
from xlinkflow.validate.levels import Levels, build_levels, describe_aggregation
from xlinkflow.validate.protein_evidence import propagation_prior, protein_evidence
from xlinkflow.validate.rescoring import rescore
from xlinkflow.validate.results import LazyResults, Results
from xlinkflow.validate.support import add_support, origins_of, support_by, supporting_csms

_ESTIMATED_FROM = ["score", "search_score", "category", "decoy_a", "decoy_b", "peptide_a", "peptide_b"]
_EVIDENCE_FROM = ["kind", "link_class", "proteins_a", "proteins_b", "run", "condition"]
_ONLY_OF_CROSSLINKS = [
    *("site_terms_a", "site_terms_b", "site_evidence_a", "site_evidence_b"),
    *("rival_proforma", "rival_kind", "rival_decoy", "second_match"),
]


def validate_matches(
    matches: pd.DataFrame,
    proteins: pd.DataFrame,
    runs: Sequence[Run],
    fdr: Fdr,
    statistics: Statistics,
    rescoring: Rescoring = "percolator",
) -> Results:
    """All three steps, in memory."""
    csms, others = map(LazyTable.of, split_matches(matches, runs))
    csms, evidence, records = score_matches(csms, others, len(proteins), len(runs), statistics, rescoring)
    levels = build_levels(csms, statistics, evidence)
    return control_errors(levels, others, proteins, fdr, [*records, describe_aggregation(statistics)]).load()


def split_matches(matches: pd.DataFrame, runs: Sequence[Run], start: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The crosslinks and the others among the search's matches, which have a `run` column and any order.

    The index counts from `start`, and orders both by run and spectrum.
    """
    matches = _described(matches, runs).set_axis(pd.RangeIndex(start, start + len(matches)))
    is_crosslink = (matches["kind"] == "crosslink").to_numpy()
    others = matches.drop(columns=[*CRIMP_SHARED, *_ONLY_OF_CROSSLINKS], errors="ignore")
    return matches[is_crosslink], others[~is_crosslink]


def score_matches(
    csms: LazyTable, others: LazyTable, proteins: int, runs: int, statistics: Statistics, rescoring: Rescoring
) -> tuple[LazyTable, LazyTable, list[StepRecord]]:
    """The CSMs with their final score, and the evidence on proteins. The study has so many `proteins` and `runs`."""
    evidence = LazyTable.of(pd.DataFrame())
    if (statistics.propagation != "none" and runs > 1) or statistics.ppi_score == "composition":
        matches = _together([csms, others], [*_ESTIMATED_FROM, *_EVIDENCE_FROM])
        evidence = protein_evidence(matches.assign(q_value=_estimates(matches, "tail", with_pep=False)["q_value"]))
    prior, propagation = _propagate(csms, evidence, statistics, proteins, runs)
    score, rescored = rescore(csms, prior, rescoring, statistics.seed)
    score, rescored.figures["doubted_as_chimeric"] = doubt_chimeras(csms, score)
    csms = csms.assign(score=in_search_order(csms, score)).without(*CRIMP_SHARED, "or_linked_neighbours")
    return csms, evidence, [propagation, rescored]


def control_errors(
    levels: Levels, others: LazyTable, proteins: pd.DataFrame, fdr: Fdr, records: Sequence[StepRecord]
) -> LazyResults:
    """`others` are the matches that are no crosslink, and `records` those of the two steps before."""
    null, distinct_null = null_of(_together([levels.csms[~levels.csms["second_match"]], others], NULL_COLUMNS))
    csms, noncovalent, psms = _judged(levels.csms, others, fdr, null)
    pairs, links, ppis = (
        add_verdicts(add_confidence(table, fdr.estimator, distinct_null), limit)
        for table, limit in zip(levels[1:], (fdr.peptide_pair, fdr.residue_pair, fdr.ppi), strict=True)
    )
    links = links.assign(site_q_value=site_q_values(links))
    for level, table in (("residue_pair", links), ("ppi", ppis)):
        q_value_by_id = np.append(np.nan, table["q_value"])
        csms = csms.assign(**{f"{level}_q_value": q_value_by_id[csms[f"{level}_id"]]})

    higher, origins, by_unit = {"peptide_pair": pairs, "residue_pair": links, "ppi": ppis}, origins_of(csms), {}
    for level, table in higher.items():
        supporting = supporting_csms(origins, table, f"{level}_id")
        higher[level] = _flagged(add_support(table, supporting, f"{level}_id"), proteins)
        if level != "peptide_pair":
            by_unit[level] = higher[level], supporting

    csms, is_second = _flagged(csms, proteins).without("second_match"), csms["second_match"]
    csms, second_csms = csms[~is_second].renumbered(), csms[is_second].renumbered()
    psms = _flagged(psms, proteins)
    lists = {level: (table, getattr(fdr, level)) for level, table in {"csm": csms, **higher, "psm": psms}.items()}
    return LazyResults(
        csms=csms,
        second_csms=second_csms,
        peptide_pairs=higher["peptide_pair"],
        residue_pairs=higher["residue_pair"],
        ppis=higher["ppi"],
        psms=psms,
        noncovalent=_flagged(noncovalent, proteins),
        by_sample=support_by("sample", by_unit),
        by_condition=support_by("condition", by_unit),
        records=[*records, describe_estimates(lists, fdr.estimator), measure_entrapment(lists, proteins)],
    )


def _judged(csms: LazyTable, others: LazyTable, fdr: Fdr, null: pd.DataFrame) -> list[LazyTable]:
    """The CSMs, the non-covalent pairs and the single peptides with their verdicts, each best first."""
    is_second, is_noncovalent = csms["second_match"], others["kind"] == "noncovalent"
    # Second matches are a list of their own, since fewer of them are right.
    own_lists = [csms[~is_second], others], [csms[is_second]]
    estimated = pd.concat([_estimates(_together(one, _ESTIMATED_FROM), fdr.estimator, null) for one in own_lists])
    return [
        best_first(add_verdicts(table.without(*NULL_COLUMNS).assign(**estimated.loc[table.index]), limit)).renumbered()
        for table, limit in ((csms, fdr.csm), (others[is_noncovalent], fdr.csm), (others[~is_noncovalent], fdr.psm))
    ]


def _flagged(table: LazyTable, proteins: pd.DataFrame) -> LazyTable:
    return table.assign(entrapment=entrapment_ends(table, proteins), contaminant=has_contaminant(table, proteins))


def _together(tables: Sequence[LazyTable], columns: Sequence[str]) -> LazyTable:
    """By run and spectrum."""
    matches = LazyTable.concat(tables, columns)
    return matches.take(np.argsort(matches.index))


def _described(matches: pd.DataFrame, runs: Sequence[Run]) -> pd.DataFrame:
    """In a fixed order, with each match's sample, protein positions, category and fixed score."""
    matches = matches.astype({"run": "str"}).assign(second_match=matches.get("second_match", False))
    matches = matches.sort_values(["run", "spectrum_index", "second_match"], ignore_index=True)
    if unknown := sorted(set(matches["run"].unique()) - {run.name for run in runs}):
        raise InputError(f"there are matches of {', '.join(unknown)}, which the study's runs do not name")
    design = {
        "sample": {run.name: run.sample or run.name for run in runs},
        "condition": {run.name: run.condition for run in runs},
        "replicate": {run.name: run.replicate for run in runs},
    }
    origin = {name: matches["run"].map(of_run).astype("str") for name, of_run in design.items()}
    kind, link = matches["kind"].to_numpy(object), link_categories(matches)
    return matches.assign(
        **origin,
        positions_a=protein_positions(matches["starts_a"], matches["site_a"]),
        positions_b=protein_positions(
            matches["starts_b"].mask(kind == "looplink", matches["starts_a"]), matches["site_b"]
        ),
        category=pd.array(
            np.select([kind == "crosslink", kind == "noncovalent"], [link, "noncovalent_" + link], kind), "str"
        ),
        score=matches["search_score"].astype(float),
    )


def _estimates(
    matches: LazyTable, estimator: Estimator, null: pd.DataFrame | None = None, with_pep: bool = True
) -> pd.DataFrame:
    """Only CRIMP's estimate pools single peptides with pairs. Otherwise each kind borrows from its own like."""
    is_pair = (matches["peptide_b"] != "").to_numpy() | (estimator == "pooled")
    peptides = sequence_pairs(matches)
    table = matches.only(_ESTIMATED_FROM).assign(repeats=np.bincount(peptides)[peptides])
    parts = (add_confidence(table[rows], estimator, null, with_pep) for rows in (is_pair, ~is_pair))
    return pd.concat([part.without("repeats", *set(_ESTIMATED_FROM) - {"score"}).load() for part in parts])


def _propagate(
    csms: LazyTable, evidence: LazyTable, statistics: Statistics, proteins: int, runs: int
) -> tuple[np.ndarray, StepRecord]:
    record = StepRecord("propagation", statistics.propagation)
    if statistics.propagation == "none":
        return np.zeros(len(csms)), record
    if runs < 2:
        record.skipped = "the study has only one run"
        return np.zeros(len(csms)), record
    prior = propagation_prior(csms, evidence, statistics.propagation, proteins)
    record.figures = {"proteins": int(evidence["accession"].nunique()), "matches_raised": int((prior > 0).sum())}
    return prior, record
