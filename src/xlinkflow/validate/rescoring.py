"""The final score of crosslink matches: learned, composite or fixed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from xlinkflow.records import StepRecord
from xlinkflow.search import columns
from xlinkflow.study.sections.statistics import Rescoring
from xlinkflow.validate.clam import clam_scores
from xlinkflow.validate.confidence import add_confidence, decoy_ends, link_categories
from xlinkflow.validate.logistic import corrections
from xlinkflow.validate.percolator import NothingLearnedError, percolate

LEAST_PAIRS = {"percolator": (200, 100), "logistic": (20, 10)}
"""The confident target pairs, and the decoy pairs, that each learner needs."""
COMPARED_FDRS = (0.01, 0.02, 0.03, 0.04, 0.05)
"""Fixed beforehand and averaged, so that one lucky decoy at the study's own limit does not pick the score."""
LEAST_GAIN = 1.01
WEIGHT_RIDGE = 0.01
"""Keeps nearly identical features from showing large weights of opposite sign."""

Rescorer = Callable[[pd.DataFrame, np.ndarray, int, StepRecord], np.ndarray]


def rescore(csms: pd.DataFrame, prior: np.ndarray, choice: Rescoring, seed: int) -> tuple[np.ndarray, StepRecord]:
    """`prior` holds log odds that come from outside the spectrum. A skipped record means that the score is fixed."""
    record = StepRecord("rescoring", choice, figures={"matches": len(csms)})
    try:
        if choice != "none" and not len(csms):
            raise NothingLearnedError("there are no crosslink matches")
        return RESCORERS[choice](csms, prior, seed, record), record
    except NothingLearnedError as reason:
        record.skipped = f"{reason}; the fixed search score is used"
        return _fixed(csms, prior, seed, record), record


def _fixed(csms: pd.DataFrame, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    return csms["search_score"].to_numpy(float) + prior


def _clam(csms: pd.DataFrame, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    return clam_scores(
        csms[list(columns.CRIMP_PROBABILISTIC)].to_numpy(float) + prior[:, None],
        csms[list(columns.CRIMP_SHARED)].to_numpy(float),
        csms[list(columns.CRIMP_DESCRIPTIVE)].to_numpy(float),
        decoy_ends(csms),
    )


def _enough_pairs(csms: pd.DataFrame, fixed: np.ndarray, learner: str) -> np.ndarray:
    pairs, (least_targets, least_decoys) = sequence_pairs(csms), LEAST_PAIRS[learner]
    targets = len(np.unique(pairs[_accepted(csms, fixed, [COMPARED_FDRS[-1]])[0]]))
    decoys = len(np.unique(pairs[decoy_ends(csms) > 0]))
    if targets < least_targets or decoys < least_decoys:
        raise NothingLearnedError(
            f"too little to learn from: {targets} confident target and {decoys} decoy peptide pairs, "
            f"where {least_targets} and {least_decoys} are needed"
        )
    return pairs


def _logistic(csms: pd.DataFrame, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    """It is used without a trial: choosing by the decoys of a short list would flatter the choice."""
    fixed, ordinary = _fixed(csms, prior, seed, record), ~csms["same_peptide"].to_numpy(bool)
    csms, score = csms[ordinary], fixed[ordinary]
    pairs = _enough_pairs(csms, score, "logistic")
    names, features = _standardised_features(csms, score)
    lists = (csms["link_class"] == "between").to_numpy(np.int64)
    learned = [number for number, name in enumerate(names) if name not in ("search_score", "between")]
    score = score + corrections(score, features[:, learned], decoy_ends(csms) > 0, lists, pairs, seed)
    record.figures |= {
        "learner": "logistic",
        "weights": _weights(names, features, (score - score.mean()) / score.std()),
    }
    fixed[ordinary] = score
    return fixed


def _percolator_or_logistic(csms: pd.DataFrame, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    try:
        return _percolator(csms, prior, seed, record)
    except NothingLearnedError as reason:
        record.figures["percolator_skipped"] = str(reason)
        return _logistic(csms, prior, seed, record)


def _percolator(csms: pd.DataFrame, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    fixed = _fixed(csms, prior, seed, record)
    pairs, is_decoy = _enough_pairs(csms, fixed, "percolator"), decoy_ends(csms) > 0
    names, features = _standardised_features(csms, fixed)
    try:
        learned = percolate(features, is_decoy, pairs, seed)
    except NothingLearnedError as error:
        raise NothingLearnedError(f"Percolator could not learn ({error})") from error
    record.figures["weights"] = _weights(names, features, learned)
    learned = fixed.mean() + fixed.std() * learned

    before, after = (float(_accepted(csms, s, COMPARED_FDRS).sum(axis=1).mean()) for s in (fixed, learned))
    record.figures |= {"fixed_yield": before, "learned_yield": after}
    if after < before * LEAST_GAIN:
        raise NothingLearnedError(
            f"learning did no better out of fold ({after:.0f} matches against {before:.0f}, at 1% to 5% FDR)"
        )
    record.figures["learner"] = "percolator"
    return learned


def sequence_pairs(csms: pd.DataFrame) -> np.ndarray:
    """One number for each pair of sequences, whatever their order, sites and modifications, with I = L."""
    a, b = (csms[f"peptide_{side}"].str.replace("I", "L") for side in "ab")
    return pd.factorize(a.where(a <= b, b) + " " + b.where(a <= b, a))[0]


def _standardised_features(csms: pd.DataFrame, fixed: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The fixed score first. The link class is no label: a protein with its own decoy is a self link."""
    candidates = {"search_score": fixed, "between": (csms["link_class"] == "between").to_numpy(float)}
    candidates |= {name: csms[name].to_numpy(float) for name in columns.FEATURES if name not in candidates}
    varying = {}
    for name, values in candidates.items():
        known = np.isfinite(values)
        if known.any() and np.ptp(values[known]) > 0:
            varying[name] = np.where(known, (values - values[known].mean()) / values[known].std(), 0.0)
    return list(varying), np.column_stack(list(varying.values()))


def _weights(names: list[str], features: np.ndarray, learned: np.ndarray) -> dict[str, float]:
    """pyopenms does not hand out the folds' weights. Their models are linear, so a regression finds their mean."""
    ridge = WEIGHT_RIDGE * len(features) * np.eye(len(names))
    weights = np.linalg.solve(features.T @ features + ridge, features.T @ learned)
    return {names[i]: round(float(weights[i]), 3) for i in np.argsort(-np.abs(weights), kind="stable")}


def _accepted(csms: pd.DataFrame, score: np.ndarray, limits: tuple[float, ...] | list[float]) -> np.ndarray:
    """One row for each limit."""
    table = csms[["search_score", "decoy_a", "decoy_b"]].assign(score=score, category=link_categories(csms))
    q_value = add_confidence(table, "tail", with_pep=False)["q_value"].to_numpy()
    return (q_value <= np.array(limits)[:, None]) & (decoy_ends(csms) == 0)


RESCORERS: dict[str, Rescorer] = {
    "percolator": _percolator_or_logistic,
    "logistic": _logistic,
    "clam": _clam,
    "none": _fixed,
}
