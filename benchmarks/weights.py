"""Fits search/weights.py on real spectra and faint copies of them, and reports each case as unseen by the fit.

python -m benchmarks.weights FOLDER CROWD.fasta STUDY[,STUDY]... ...

Each argument is one source of spectra, and is left out in turn. Its first study is fitted on; others, which are made of
the same spectra, are only reported. CROWD holds a few hundred proteins that are in no sample.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize
from scipy.special import expit

from benchmarks.faint import Case, faint_cases, real_case, sequences
from xlinkflow.search.engine import Searcher
from xlinkflow.search.matches.scores import correction_terms
from xlinkflow.search.weights import Weights
from xlinkflow.validate.confidence import decoy_ends
from xlinkflow.validate.counts import plain_q_values

START = {
    "error_slope": (3.0, 1.5),
    "intensity": (0.5, 0.25),
    "confirmed_charge": (0.8, 0.6),
    "guessed_charge": (-1.4, 0.6),
    "b_ion": (-1.4, 0.7),
    "carries_partner": (-1.0, 0.7),
    "carries_stub": (-1.3, 0.7),
    "y_cost": (1.1, 0.35),
    "b_cost": (0.8, 0.3),
    "loaded_cost": (0.35, 0.2),
    "poor_fragmentation": (1.5, 1.0),
    "poor_share_of_cost": (0.4, 0.15),
    "cap_one_residue": (1.3, 0.8),
    "cap_two_residues": (3.2, 1.0),
    "cap_longer": (5.0, 1.0),
    "explained_otherwise": (2.5, 1.5),
    "precursor_error_slope": (3.5, 2.0),
    "variable_modification": (1.5, 1.0),
    "missed_cleavage": (0.7, 0.6),
    "mass_handicap": (4.0, 2.0),
    "min_lookup_credit": (3.0, 1.0),
    "indirect_lookup": (3.0, 1.5),
}
"""Round values from ion statistics, and how far each may move."""
CORRECTIONS = [name for name in vars(Weights()) if name.startswith("for_")]
FAINT_SPECTRA = 700
ERROR_RATE, SOFTNESS = 0.02, 1.5
"""Yield is counted at this error, with thresholds blurred by this much of the score, so that it is smooth."""
STEP_COST = 0.001
"""The share of the yield that a full step must gain."""
RIDGE = 40.0
HIGHEST_FITTED_SCORE = 15.0


def crosslinks(case: Case, weights: Weights) -> pd.DataFrame:
    """`right` is the truth where that is known, and else whether the match is a target."""
    found = Searcher(case.database, case.study.search, _weights=weights).search(case.queries)
    found = found[found["kind"] == "crosslink"]
    if case.truth is None:
        return found.assign(right=found["decoy"] == "TT", is_known=False)
    return found.assign(right=sequences(found) == case.truth.to_numpy()[found["spectrum_index"]], is_known=True)


def smooth_yield(found: pd.DataFrame) -> float:
    right, wrong = (found.loc[rows, "search_score"].to_numpy() for rows in (found["right"], ~found["right"]))

    def above(scores: np.ndarray, threshold: float) -> float:
        return float(expit((scores - threshold) / SOFTNESS).sum())

    allowed = max(ERROR_RATE * len(right), 3.0)
    return above(right, brentq(lambda at: above(wrong, at) - allowed, -99, 199) if len(wrong) > allowed else -99)


def probe(start: Weights, cases: list[Case]) -> np.ndarray:
    """[weight, down or up]: the yield that one step gains, as a share of that at the start."""
    base = sum(smooth_yield(crosslinks(case, start)) for case in cases)
    steps = [replace(start, **{name: value + way * step}) for name, (value, step) in START.items() for way in (-1, 1)]
    return np.reshape([sum(smooth_yield(crosslinks(case, one)) for case in cases) / base - 1 for one in steps], (-1, 2))


def fit_search(start: Weights, gains: np.ndarray) -> Weights:
    """Each weight goes to the top of the parabola through its three yields, which STEP_COST draws back to the start."""
    down, up = gains.T
    way = np.clip((up - down) / 2 / (2 * STEP_COST + np.maximum(-down - up, 0)), -1, 1)
    moved = {
        name: round(value + share * step, 2)
        for (name, (value, step)), share in zip(START.items(), way.tolist(), strict=True)
    }
    return replace(start, **moved)


def fit_corrections(weights: Weights, cases: list[Case]) -> Weights:
    """A logistic regression beside the odds, with an intercept for each list. A target of a real case may be wrong."""
    found = pd.concat(crosslinks(case, weights).assign(case=number) for number, case in enumerate(cases))
    found = found[~found["same_peptide"] & ~found["overlapping"] & (found["search_score"] < HIGHEST_FITTED_SCORE)]
    terms = pd.DataFrame({name: np.asarray(term, float) for name, term in correction_terms(found).items()})
    terms = terms.drop(columns="for_any_crosslink")
    scaled, score = ((terms - terms.mean()) / terms.std()).to_numpy(), found["search_score"].to_numpy()
    lists = found.groupby(["case", "link_class"]).ngroup().to_numpy()
    right, count = found["right"].to_numpy(bool), terms.shape[1]
    by_chance = np.where(found["is_known"], 0.0, 1 / 3)

    def loss(values: np.ndarray) -> float:
        slope, factors, intercepts = values[0], values[1 : count + 1], values[count + 1 :]
        chance = expit(slope * score + scaled @ factors + intercepts[lists])
        likelihood = np.where(right, chance + (1 - chance) * by_chance, 1 - chance)
        return -np.log(likelihood + 1e-3).sum() + RIDGE * (factors @ factors) + 0.1 * (intercepts @ intercepts)

    fitted = minimize(loss, np.append(0.5, np.zeros(count + lists.max() + 1)), method="L-BFGS-B").x
    factors = (fitted[1 : count + 1] / fitted[0] / terms.std()).round(2)
    best_wrong = [np.quantile(one[~right], 0.9) for one in (score, score + terms.to_numpy() @ factors)]
    return replace(weights, **factors.to_dict(), for_any_crosslink=round(float(best_wrong[0] - best_wrong[1]), 2))


def counted(case: Case, weights: Weights) -> str:
    """Right matches at 1% and 5% of (TD - DD) / TT, self and between links apart."""
    classes = [rows for _, rows in crosslinks(case, weights).groupby("link_class")]
    q_values = [plain_q_values(rows["search_score"].to_numpy(), decoy_ends(rows))[rows["right"]] for rows in classes]
    return " / ".join(str(sum((q_value <= limit).sum() for q_value in q_values)) for limit in (0.01, 0.05))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="keeps indexes and probes; empty it after a change to the search")
    parser.add_argument("crowd", type=Path)
    parser.add_argument("sources", nargs="+", type=lambda text: list(map(Path, text.split(","))))
    options = parser.parse_args()
    start = Weights(**{name: value for name, (value, _) in START.items()}, **dict.fromkeys(CORRECTIONS, 0.0))
    real = [
        {one.parent.name: real_case(one, options.folder / one.parent.name) for one in paths}
        for paths in options.sources
    ]
    fitted_on, gains = [], []
    for number, source in enumerate(real):
        (name, case), foreign = next(iter(source.items())), next(iter(real[number - 1].values())).queries
        whole, pieces = faint_cases(case, foreign, options.crowd, options.folder / name, FAINT_SPECTRA, number)
        source |= {f"{name}, faint": whole, f"{name}, faint, between": pieces}
        fitted_on.append([case, whole, pieces])
        if not (probed := options.folder / name / "gains.npy").exists():
            np.save(probed, probe(start, [case, pieces]))
        gains.append(np.load(probed))

    def fit(numbers: list[int]) -> Weights:
        weights = fit_search(start, np.mean([gains[number] for number in numbers], axis=0))
        return fit_corrections(weights, [case for number in numbers for case in fitted_on[number]])

    final = fit(list(range(len(real))))
    print(*(f"{name} = {getattr(final, name)}" for name in (*START, *CORRECTIONS)), sep="\n")
    print("| Case | Start | Left out | Fitted on all |")
    for number, source in enumerate(real):
        unseen = fit([other for other in range(len(real)) if other != number])
        for name, case in source.items():
            print(f"| {name} |", *(f"{counted(case, weights)} |" for weights in (start, unseen, final)), flush=True)


if __name__ == "__main__":
    main()
