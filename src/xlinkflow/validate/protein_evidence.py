"""Evidence about whole proteins, lent to their crosslinks.

All of it is kept by accession, which a decoy shares with its target, and decoy matches add to it as targets do. So
a decoy inherits whatever its target earned, and a false target can earn nothing that a decoy could not.
"""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.distinct import map_distinct
from xlinkflow.lazy import LazyTable
from xlinkflow.study.sections.statistics import Propagation
from xlinkflow.validate.aggregate import crimp_mean
from xlinkflow.validate.clam import discount, rescale
from xlinkflow.validate.confidence import category_rows, decoy_ends
from xlinkflow.validate.identity import both_ends

EVIDENCE_FDR = 0.01
_NO_RUN, _SEVERAL_RUNS = -1, -2


def protein_evidence(matches: LazyTable) -> LazyTable:
    """accession, run, condition and search_score of the confident single peptides and self links.

    `matches` has q-values from the search score, so that the evidence does not depend on its own effect.
    """
    single = matches["peptide_b"] == ""
    own = single | ((matches["kind"] == "crosslink") & (matches["link_class"] == "self"))
    confident = matches.only(["proteins_a", "proteins_b", "run", "condition", "search_score"])
    confident = confident[own & (matches["q_value"] <= EVIDENCE_FDR)]
    shared = map_distinct(_in_both, "str", confident["proteins_a"], confident["proteins_b"])
    accessions = pc.split_pattern(pa.array(shared, pa.large_string()), ";")
    evidence = confident.without("proteins_a", "proteins_b").take(pc.list_parent_indices(accessions).to_numpy())
    names = pc.list_flatten(accessions).to_pandas().astype("str")
    return evidence.renumbered().assign(accession=names.mask(names == ""))


def _in_both(a: str, b: str) -> str:
    return ";".join(sorted(set(a.split(";")) & set((b or a).split(";"))))


def propagation_prior(csms: LazyTable, evidence: LazyTable, scope: Propagation, proteins: int) -> np.ndarray:
    """Log odds for each match: ln(proteins in the database / proteins identified) for each protein of the link that
    another run of the scope identified. Where every protein was identified, that says nothing."""
    prior, is_self = np.zeros(len(csms)), (csms["link_class"] == "self").to_numpy()
    runs = pd.factorize(pd.concat([csms["run"], evidence["run"]]))[0]
    ends = csms["proteins_a"], csms["proteins_b"]
    seen = pd.DataFrame({"accession": evidence["accession"], "run": runs[len(csms) :]})
    scopes, evidence_of = (
        category_rows(table["condition"]) if scope == "condition" else {"": np.arange(len(table))}
        for table in (csms, evidence)
    )
    for name, rows in scopes.items():
        span = seen.iloc[evidence_of.get(name, slice(0))].groupby("accession")["run"].agg(["min", "max"])
        run_of = span["min"].where(span["min"] == span["max"], _SEVERAL_RUNS).to_dict()
        found = (map_distinct(partial(_identifying_run, run_of), int, end.iloc[rows]).to_numpy() for end in ends)
        a, b = (((run != _NO_RUN) & (run != runs[rows])).astype(int) for run in found)
        prior[rows] = np.where(is_self[rows], a & b, a + b) * np.log(proteins / max(len(run_of), 1))
    return prior


def _identifying_run(run_of: dict, accessions: str) -> int:
    runs = {run_of[accession] for accession in accessions.split(";") if accession in run_of}
    return _SEVERAL_RUNS if len(runs) > 1 else next(iter(runs), _NO_RUN)


def composition_scores(ppis: LazyTable, evidence: LazyTable) -> np.ndarray:
    """CRIMP's AB x AB + AB x A + AB x B + A x B, from 0 to 100, each term discounted by its own q-value."""
    by_protein = evidence["search_score"].clip(lower=0).groupby(evidence["accession"])
    score_of = crimp_mean(by_protein).to_dict()
    own = map_distinct(
        lambda cell: max(score_of.get(p, 0.0) for p in cell.split(";")), float, both_ends(ppis, "proteins")
    )
    ends = decoy_ends(ppis)
    # Which protein is called a is arbitrary, so both ends share one scale and one error function.
    a, b = discount(own.to_numpy(), np.tile(ends, 2)).reshape(2, -1)
    link = discount(ppis["score"].to_numpy(float), ends)
    return rescale(link * link + link * a + link * b + a * b)
