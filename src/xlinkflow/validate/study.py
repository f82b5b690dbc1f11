"""From the matches of all runs to the result tables, in three steps that are each a rule: rescore, aggregate, fdr.

Only the last one knows the study's error rates and their estimator.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.errors import InputError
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
from xlinkflow.validate.identity import protein_positions
from xlinkflow.validate.levels import Levels, build_levels, describe_aggregation
from xlinkflow.validate.protein_evidence import propagation_prior, protein_evidence
from xlinkflow.validate.rescoring import rescore, sequence_pairs
from xlinkflow.validate.results import Results
from xlinkflow.validate.support import add_support, support_by, supporting_csms

_ESTIMATED_FROM = ["score", "search_score", "category", "decoy_a", "decoy_b"]
_ONLY_OF_CROSSLINKS = [
    *("site_terms_a", "site_terms_b", "site_evidence_a", "site_evidence_b"),
    *("rival_proforma", "rival_kind", "rival_decoy", "second_match"),
]


class Scored(NamedTuple):
    """Matches with their final score. Their index orders all of them by run and spectrum."""

    csms: pd.DataFrame
    others: pd.DataFrame
    evidence: pd.DataFrame


def validate_matches(
    matches: pd.DataFrame,
    proteins: pd.DataFrame,
    runs: Sequence[Run],
    fdr: Fdr,
    statistics: Statistics,
    rescoring: Rescoring = "percolator",
) -> Results:
    """All three steps."""
    scored, records = score_matches(matches, proteins, runs, statistics, rescoring)
    levels = build_levels(scored.csms, statistics, scored.evidence)
    return control_errors(levels, scored.others, proteins, fdr, [*records, describe_aggregation(statistics)])


def score_matches(
    matches: pd.DataFrame, proteins: pd.DataFrame, runs: Sequence[Run], statistics: Statistics, rescoring: Rescoring
) -> tuple[Scored, list[StepRecord]]:
    """`matches` are the search's, with a `run` column, in any order. `proteins` is the database's table."""
    matches = _described(matches, runs)
    is_crosslink = (matches["kind"] == "crosslink").to_numpy()
    csms, evidence = matches[is_crosslink], pd.DataFrame()
    if (statistics.propagation != "none" and len(runs) > 1) or statistics.ppi_score == "composition":
        evidence = protein_evidence(_with_confidence(matches, "tail"))
    prior, propagation = _propagate(csms, evidence, statistics, len(proteins), len(runs))
    score, rescored = rescore(csms, prior, rescoring, statistics.seed)
    score, rescored.figures["doubted_as_chimeric"] = doubt_chimeras(csms, score)
    csms = csms.assign(score=in_search_order(csms, score)).drop(columns=list(CRIMP_SHARED))
    others = matches[~is_crosslink].drop(columns=[*CRIMP_SHARED, *_ONLY_OF_CROSSLINKS], errors="ignore")
    return Scored(csms.drop(columns="or_linked_neighbours", errors="ignore"), others, evidence), [propagation, rescored]


def control_errors(
    levels: Levels, others: pd.DataFrame, proteins: pd.DataFrame, fdr: Fdr, records: Sequence[StepRecord]
) -> Results:
    """`others` are the matches that are no crosslink, and `records` those of the two steps before."""
    shared, is_second = [*_ESTIMATED_FROM, "peptide_a", "peptide_b"], levels.csms["second_match"]
    null, distinct_null = null_of(levels.csms.loc[~is_second, NULL_COLUMNS], others)
    # Second matches are a list of their own, since fewer of them are right.
    own_lists = pd.concat([levels.csms.loc[~is_second, shared], others[shared]]), levels.csms.loc[is_second, shared]
    estimated = pd.concat([_with_confidence(one.sort_index(), fdr.estimator, null) for one in own_lists])

    def judged(matches: pd.DataFrame, limit: float) -> pd.DataFrame:
        return best_first(
            add_verdicts(matches.drop(columns=NULL_COLUMNS).assign(**estimated.loc[matches.index]), limit)
        )

    is_noncovalent = others["kind"] == "noncovalent"
    csms, noncovalent = judged(levels.csms, fdr.csm), judged(others[is_noncovalent], fdr.csm)
    psms = judged(others[~is_noncovalent], fdr.psm)
    pairs, links, ppis = (
        add_verdicts(add_confidence(table, fdr.estimator, distinct_null), limit)
        for table, limit in zip(levels[1:], (fdr.peptide_pair, fdr.residue_pair, fdr.ppi), strict=True)
    )

    links["site_q_value"] = site_q_values(links)
    for level, table in (("residue_pair", links), ("ppi", ppis)):
        csms[f"{level}_q_value"] = csms[f"{level}_id"].map(table.set_index(f"{level}_id")["q_value"]).astype(float)

    higher, supporting = {"peptide_pair": pairs, "residue_pair": links, "ppi": ppis}, {}
    for level, table in higher.items():
        supporting[level] = supporting_csms(csms, table, f"{level}_id")
        higher[level] = add_support(table, supporting[level], f"{level}_id")
    by_unit = {level: (higher[level], supporting[level]) for level in ("residue_pair", "ppi")}

    tables = {"csm": csms, **higher, "psm": psms}
    for table in (*tables.values(), noncovalent):
        table["entrapment"] = entrapment_ends(table, proteins)
        table["contaminant"] = has_contaminant(table, proteins)
    tables["csm"], second_csms = (
        csms[rows].drop(columns="second_match").reset_index(drop=True)
        for rows in (~csms["second_match"], csms["second_match"])
    )
    lists = {level: (table, getattr(fdr, level)) for level, table in tables.items()}
    return Results(
        csms=tables["csm"],
        second_csms=second_csms,
        peptide_pairs=higher["peptide_pair"],
        residue_pairs=higher["residue_pair"],
        ppis=higher["ppi"],
        psms=psms,
        noncovalent=noncovalent,
        by_sample=support_by("sample", by_unit),
        by_condition=support_by("condition", by_unit),
        records=[
            *records,
            describe_estimates(lists, fdr.estimator),
            measure_entrapment(lists, proteins),
        ],
    )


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


def _with_confidence(matches: pd.DataFrame, estimator: Estimator, null: pd.DataFrame | None = None) -> pd.DataFrame:
    """Only CRIMP's estimate pools single peptides with pairs. Otherwise each kind borrows from its own like."""
    is_pair = (matches["peptide_b"] != "").to_numpy() | (estimator == "pooled")
    peptides = sequence_pairs(matches)
    table = matches[_ESTIMATED_FROM].assign(repeats=np.bincount(peptides)[peptides])
    parts = [add_confidence(table[rows], estimator, null) for rows in (is_pair, ~is_pair)]
    estimated = pd.concat(parts).sort_index().drop(columns="repeats")
    return matches.assign(**{name: estimated[name] for name in estimated.columns})


def _propagate(
    csms: pd.DataFrame, evidence: pd.DataFrame, statistics: Statistics, proteins: int, runs: int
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
