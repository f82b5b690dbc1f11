"""Evidence about whole proteins, lent to their crosslinks.

All of it is kept by accession, which a decoy shares with its target, and decoy matches add to it as targets do. So
a decoy inherits whatever its target earned, and a false target can earn nothing that a decoy could not.
"""

import numpy as np
import pandas as pd

from xlinkflow.study.sections.statistics import Propagation
from xlinkflow.validate.aggregate import crimp_mean
from xlinkflow.validate.clam import discount, rescale
from xlinkflow.validate.confidence import decoy_ends

EVIDENCE_FDR = 0.01


def protein_evidence(matches: pd.DataFrame) -> pd.DataFrame:
    """accession, run, condition and search_score of the confident single peptides and self links.

    `matches` has q-values from the search score, so that the evidence does not depend on its own effect.
    """
    single = matches["peptide_b"] == ""
    own = single | ((matches["kind"] == "crosslink") & (matches["link_class"] == "self"))
    columns = ["proteins_a", "proteins_b", "run", "condition", "search_score"]
    confident = matches.loc[own & (matches["q_value"] <= EVIDENCE_FDR), columns]
    accessions = [
        sorted(set(a.split(";")) & set((b or a).split(";")))
        for a, b in zip(confident["proteins_a"], confident["proteins_b"], strict=True)
    ]
    evidence = confident[columns[2:]].assign(accession=pd.Series(accessions, confident.index, object))
    return evidence.explode("accession", ignore_index=True)


def propagation_prior(csms: pd.DataFrame, evidence: pd.DataFrame, scope: Propagation, proteins: int) -> np.ndarray:
    """Log odds for each match: ln(proteins in the database / proteins identified) for each protein of the link that
    another run of the scope identified. Where every protein was identified, that says nothing."""
    prior = np.zeros(len(csms))
    run, is_self = csms["run"].to_numpy(), (csms["link_class"] == "self").to_numpy()
    ends = [csms[f"proteins_{side}"].to_numpy() for side in "ab"]
    scopes = csms["condition"].to_numpy() if scope == "condition" else np.full(len(csms), "")
    for name in np.unique(scopes):
        within = evidence[evidence["condition"] == name] if scope == "condition" else evidence
        runs_of = within.groupby("accession")["run"].agg(frozenset).to_dict()
        rows = np.flatnonzero(scopes == name)
        a, b = (np.array([_seen_elsewhere(end[row], run[row], runs_of) for row in rows], int) for end in ends)
        prior[rows] = np.where(is_self[rows], a & b, a + b) * np.log(proteins / max(len(runs_of), 1))
    return prior


def _seen_elsewhere(accessions: str, run: str, runs_of: dict) -> bool:
    return any(other != run for accession in accessions.split(";") for other in runs_of.get(accession, ()))


def composition_scores(ppis: pd.DataFrame, evidence: pd.DataFrame) -> np.ndarray:
    """CRIMP's AB x AB + AB x A + AB x B + A x B, from 0 to 100, each term discounted by its own q-value."""
    by_protein = evidence["search_score"].clip(lower=0).groupby(evidence["accession"])
    score_of = crimp_mean(by_protein).to_dict()
    own = [max(score_of.get(p, 0.0) for p in group.split(";")) for group in (*ppis["proteins_a"], *ppis["proteins_b"])]
    ends = decoy_ends(ppis)
    # Which protein is called a is arbitrary, so both ends share one scale and one error function.
    a, b = discount(np.array(own), np.tile(ends, 2)).reshape(2, -1)
    link = discount(ppis["score"].to_numpy(float), ends)
    return rescale(link * link + link * a + link * b + a * b)
