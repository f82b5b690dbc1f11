"""The fixed score and the features for rescoring, from what the kernels counted."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from xlinkflow.search import arrays
from xlinkflow.search.columns import CRIMP_PROBABILISTIC, CRIMP_SHARED
from xlinkflow.search.weights import Weights

_MAX_LEAD = 30.0
_ACCURACY_SCALE_PPM = 5.0


def _surprise(matched: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """-ln P(X >= matched) for a Poisson X, from the tail's first term and a geometric bound on the rest."""
    matched, expected = matched.astype(np.int64), np.maximum(expected, 1e-9)
    log_factorial = np.cumsum(np.log(np.maximum(np.arange(matched.max(initial=0) + 1), 1)))
    first_term = matched * np.log(expected) - expected - log_factorial[matched]
    rest = -np.log1p(-np.minimum(expected / (matched + 1), 0.999))
    return np.where(matched > expected, np.maximum(-first_term - rest, 0.0), 0.0)


def _search_score(
    features: dict[str, np.ndarray], prior: np.ndarray, lead: np.ndarray, is_pair: np.ndarray, weights: Weights
) -> np.ndarray:
    """Log odds that the weaker peptide is right, against a partner that is not in the database or a runner-up."""
    odds = features["weak_evidence"] + prior - features["log_competitors"]
    odds += features["precursor_fit"] + weights.precursor_error_slope / 3
    odds += np.minimum(weights.score_intact * features["weak_intact"], weights.score_intact_cap)
    odds += weights.score_explained_intensity * (np.minimum(features["explained_intensity"], 0.6) - 0.4)
    odds += weights.score_weak_intensity * (np.minimum(features["weak_intensity"], 0.1) - 0.05) * is_pair
    return -np.logaddexp(-odds, -np.maximum(lead + weights.score_lead_margin, odds / 2))


def correction_terms(features: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """By the name of their weight. The odds take each cleavage as independent, and a partner as sure to be listed."""
    return {
        "for_lead": np.log1p(np.maximum(features["lead"], 0)),
        "for_precursor_fit": features["precursor_fit"],
        "for_competitors": features["log_competitors"],
        "for_prior_odds": features["prior_odds"],
        "for_rank": features["first_peptide_rank"],
        "for_strong_evidence": np.log1p(np.maximum(features["strong_evidence"], 0) / 10),
        "for_linked_ions": np.log1p(features["whole_linked_ions"]),
        "for_explained_peaks": np.minimum(features["explained_peaks"], 0.5),
        "for_weak_intact": np.log1p(features["weak_intact"]),
        "for_weak_length": np.log(features["weak_length"], dtype=float),
        "for_weak_streak": np.minimum(features["weak_streak"], 6),
        "for_any_crosslink": np.ones(len(features["lead"])),
    }


def _homodimer_score(evidence: np.ndarray, fit: np.ndarray, explained: np.ndarray, weights: Weights) -> np.ndarray:
    """Both the peptide and its second copy must be right. For the copy there is only the precursor's mass, and that
    no peaks are left for another partner."""
    second_copy = weights.homodimer_score + weights.homodimer_explained_intensity * (explained - 0.5)
    return fit + weights.precursor_error_slope / 3 - np.logaddexp(-evidence, -second_copy)


def score_columns(
    match: np.ndarray, peptides: np.ndarray, forms: np.ndarray, charge: np.ndarray, limit: np.ndarray, weights: Weights
) -> dict[str, np.ndarray]:
    """A single peptide is its own weaker and stronger one. `limit` caps its evidence, and the score."""
    rows, is_pair = np.arange(len(match)), match["kind"] <= arrays.NONCOVALENT
    weaker = (is_pair & (peptides["evidence"][:, 1] < peptides["evidence"][:, 0])).astype(np.int64)
    sides = {"weak": weaker, "strong": (1 - weaker) * is_pair}
    features = {
        "total_evidence": peptides["evidence"].sum(axis=1),
        "lead": np.minimum(match["total"] - match["rival"], _MAX_LEAD),
        "lead_over_single": np.minimum(match["total"] - match["single_rival"], _MAX_LEAD),
        "first_peptide_rank": np.log1p(match["rank"]),
        "log_competitors": np.log(np.maximum(match["competitors"], 0.1)),
        "prior_odds": peptides["prior"].sum(axis=1),
        "precursor_fit": match["precursor_prior"],
        "fragment_accuracy": 1 / (1 + match["fragment_abs_ppm"] / _ACCURACY_SCALE_PPM),
        "xcorr": match["xcorr"].sum(axis=1),
        "weak_xcorr": match["xcorr"][rows, weaker],
        "weak_intensity": match["intensity_share"][rows, weaker],
        "weak_streak": peptides["streak"][rows, weaker],
        "doublets": match["doublets"].sum(axis=1),
        "charge_2": charge <= 2,
        "charge_3": charge == 3,
        "charge_5_up": charge >= 5,
    }
    for name in ("shared_with_rival", "explained_intensity", "explained_peaks", "missing_monoisotopic"):
        features[name] = match[name]
    for part, side in sides.items():
        peptide = {name: peptides[name][rows, side] for name in ("evidence", "intact", "cleavages", "fragments")}
        length = forms["length"][rows, side]
        features[f"{part}_evidence"], features[f"{part}_intact"] = peptide["evidence"], peptide["intact"]
        features[f"{part}_length"], features[f"{part}_coverage"] = length, peptide["cleavages"] / (length - 1.0)
        features[f"{part}_losses"] = match["losses"][rows, side] / np.maximum(peptide["fragments"], 1)
    features["weak_evidence"] = np.minimum(features["weak_evidence"], limit)
    expected = match["class_tried"] * match["chance"][:, None, None]
    for names, found in ((CRIMP_PROBABILISTIC, match["class_matched"]), (CRIMP_SHARED, match["class_shared"])):
        whole, weak = (
            _surprise(found.sum(axis=1), expected.sum(axis=1)),
            _surprise(found[rows, weaker], expected[rows, weaker]),
        )
        features |= dict(zip(names, (*whole.T, *weak.T), strict=True))
    # A peptide linked to its own copy is in one protein by necessity, which says nothing.
    is_twin = forms["peptide"][:, 0] == forms["peptide"][:, 1]
    prior = peptides["prior"][rows, weaker] + match["self_bonus"] * ~is_twin
    features["search_score"] = _search_score(features, prior, match["total"] - match["rival"], is_pair, weights)
    corrections = sum(getattr(weights, name) * term for name, term in correction_terms(features).items())
    # Intact ions and a clean spectrum would fit as well a partner of the same mass that the database lacks.
    corrected = np.minimum(
        features["search_score"] + corrections, features["weak_evidence"] + weights.score_beyond_sequence
    )
    features["search_score"] = np.where(match["kind"] == arrays.CROSSLINK, corrected, features["search_score"])
    is_homodimer = (match["kind"] == arrays.CROSSLINK) & (peptides["form"][:, 0] == peptides["form"][:, 1])
    evidence = features["weak_evidence"] + prior - features["log_competitors"]
    as_homodimer = _homodimer_score(evidence, features["precursor_fit"], features["explained_intensity"], weights)
    features["search_score"] = np.where(is_homodimer, as_homodimer, np.minimum(features["search_score"], limit))
    null = _homodimer_score(
        match["null_evidence"], match["null_precursor_prior"], match["null_explained_intensity"], weights
    )
    features["homodimer_null_score"] = np.where(match["null_shifts"] > 0, null, np.nan)
    features["homodimer_null_weight"] = match["null_shifts"] / arrays.NULL_SHIFTS
    features["homodimer_null_id"] = match["null_id"]
    features |= {name: match[name] for name in ("fragment_ppm_mean", "fragment_ppm_sd")}
    return {name: np.asarray(values, np.float64) for name, values in features.items()}
