"""The final score of crosslink matches: learned, composite or fixed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.search import columns
from xlinkflow.study.sections.statistics import Rescoring
from xlinkflow.validate.clam import clam_scores
from xlinkflow.validate.confidence import add_confidence, decoy_ends
from xlinkflow.validate.identity import sequence_pairs
from xlinkflow.validate.logistic import corrections
from xlinkflow.validate.percolator import NothingLearnedError, Scorer, percolate

LEAST_PAIRS = {"percolator": (200, 100), "logistic": (20, 10)}
"""The confident target pairs, and the decoy pairs, that each learner needs."""
COMPARED_FDRS = (0.01, 0.02, 0.03, 0.04, 0.05)
"""Fixed beforehand and averaged, so that one lucky decoy at the study's own limit does not pick the score."""
LEAST_GAIN = 1.01
MOST_LEARNED_FROM = 200_000
"""Of more matches than this, the learners see a random sample. They have some fifty weights to find."""
WEIGHT_RIDGE = 0.01
"""Keeps nearly identical features from showing large weights of opposite sign."""

Rescorer = Callable[[LazyTable, np.ndarray, int, StepRecord], np.ndarray]


def rescore(csms: LazyTable, prior: np.ndarray, choice: Rescoring, seed: int) -> tuple[np.ndarray, StepRecord]:
    """`prior` holds log odds that come from outside the spectrum. A skipped record means that the score is fixed."""
    record = StepRecord("rescoring", choice, figures={"matches": len(csms)})
    try:
        if choice != "none" and not len(csms):
            raise NothingLearnedError("there are no crosslink matches")
        return RESCORERS[choice](csms, prior, seed, record), record
    except NothingLearnedError as reason:
        record.skipped = f"{reason}; the fixed search score is used"
        return _fixed(csms, prior, seed, record), record


def _fixed(csms: LazyTable, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    return csms["search_score"].to_numpy(float) + prior


def _clam(csms: LazyTable, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    return clam_scores(
        csms[list(columns.CRIMP_PROBABILISTIC)].to_numpy(float) + prior[:, None],
        csms[list(columns.CRIMP_SHARED)].to_numpy(float),
        csms[list(columns.CRIMP_DESCRIPTIVE)].to_numpy(float),
        decoy_ends(csms),
    )


def _enough_pairs(csms: LazyTable, fixed: np.ndarray, learner: str) -> np.ndarray:
    pairs, (least_targets, least_decoys) = sequence_pairs(csms), LEAST_PAIRS[learner]
    targets = len(np.unique(pairs[_accepted(csms, fixed, [COMPARED_FDRS[-1]])[0]]))
    decoys = len(np.unique(pairs[decoy_ends(csms) > 0]))
    if targets < least_targets or decoys < least_decoys:
        raise NothingLearnedError(
            f"too little to learn from: {targets} confident target and {decoys} decoy peptide pairs, "
            f"where {least_targets} and {least_decoys} are needed"
        )
    return pairs


def _logistic(csms: LazyTable, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    """It is used without a trial: choosing by the decoys of a short list would flatter the choice."""
    fixed, ordinary = _fixed(csms, prior, seed, record), ~csms["same_peptide"].to_numpy(bool)
    csms, score = csms[ordinary], fixed[ordinary]
    pairs = _enough_pairs(csms, score, "logistic")
    features = _Features(csms, score, seed)
    lists, rows = (csms["link_class"] == "between").to_numpy(np.int64), features.rows
    learned = [number for number, name in enumerate(features.names) if name not in ("search_score", "between")]
    is_decoy = decoy_ends(csms)[rows] > 0
    correction = corrections(score[rows], features.sample[:, learned], is_decoy, lists[rows], pairs[rows], seed)
    score = score + features.scored(lambda values, groups: correction(values[:, learned], groups), pairs)
    record.figures |= {"learner": "logistic", "weights": features.weights((score - score.mean()) / score.std())}
    fixed[ordinary] = score
    return fixed


def _percolator_or_logistic(csms: LazyTable, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    try:
        return _percolator(csms, prior, seed, record)
    except NothingLearnedError as reason:
        record.figures["percolator_skipped"] = str(reason)
        return _logistic(csms, prior, seed, record)


def _percolator(csms: LazyTable, prior: np.ndarray, seed: int, record: StepRecord) -> np.ndarray:
    fixed = _fixed(csms, prior, seed, record)
    pairs, is_decoy = _enough_pairs(csms, fixed, "percolator"), decoy_ends(csms) > 0
    features = _Features(csms, fixed, seed)
    try:
        scorer = percolate(features.sample, is_decoy[features.rows], pairs[features.rows], seed)
    except NothingLearnedError as error:
        raise NothingLearnedError(f"Percolator could not learn ({error})") from error
    learned = features.scored(scorer, pairs)
    record.figures["weights"] = features.weights(learned)
    learned = fixed.mean() + fixed.std() * learned

    before, after = (float(_accepted(csms, s, COMPARED_FDRS).sum(axis=1).mean()) for s in (fixed, learned))
    record.figures |= {"fixed_yield": before, "learned_yield": after}
    if after < before * LEAST_GAIN:
        raise NothingLearnedError(
            f"learning did no better out of fold ({after:.0f} matches against {before:.0f}, at 1% to 5% FDR)"
        )
    record.figures["learner"] = "percolator"
    return learned


class _Features:
    """The standardised features of the `rows` to learn from, the fixed score first.

    The link class is no label: a protein with its own decoy is a self link.
    """

    def __init__(self, csms: LazyTable, fixed: np.ndarray, seed: int) -> None:
        table = csms.assign(search_score=fixed, between=csms["link_class"] == "between")
        self.rows = np.sort(np.random.default_rng(seed).permutation(len(csms))[:MOST_LEARNED_FROM])
        sample = table.take(self.rows)[list(dict.fromkeys(["search_score", "between", *columns.FEATURES]))]
        self._scales = {}
        for name in sample.columns:
            values = sample[name].to_numpy(float)
            known = values[np.isfinite(values)]
            if len(known) and np.ptp(known) > 0:
                self._scales[name] = known.mean(), known.std()
        self.names = list(self._scales)
        self._table, self.sample = table.only(self.names).renumbered(), self._standardised(sample)

    def _standardised(self, part: pd.DataFrame) -> np.ndarray:
        values = [(part[name].to_numpy(float) - mean) / sd for name, (mean, sd) in self._scales.items()]
        return np.nan_to_num(np.column_stack(values), copy=False, posinf=0.0, neginf=0.0)

    def scored(self, scorer: Scorer, groups: np.ndarray) -> np.ndarray:
        """All rows, in the sample or not."""
        return np.concatenate([scorer(self._standardised(part), groups[part.index]) for part in self._table.parts()])

    def weights(self, learned: np.ndarray) -> dict[str, float]:
        """One set of weights for all folds, by regression."""
        features, ridge = self.sample, WEIGHT_RIDGE * len(self.rows) * np.eye(len(self.names))
        weights = np.linalg.solve(features.T @ features + ridge, features.T @ learned[self.rows])
        return {self.names[i]: round(float(weights[i]), 3) for i in np.argsort(-np.abs(weights), kind="stable")}


def _accepted(csms: LazyTable, score: np.ndarray, limits: tuple[float, ...] | list[float]) -> np.ndarray:
    """One row for each limit."""
    q_value = add_confidence(csms.assign(score=score), "tail", with_pep=False)["q_value"].to_numpy()
    return (q_value <= np.array(limits)[:, None]) & (decoy_ends(csms) == 0)


RESCORERS: dict[str, Rescorer] = {
    "percolator": _percolator_or_logistic,
    "logistic": _logistic,
    "clam": _clam,
    "none": _fixed,
}
