import numpy as np
import pandas as pd
import pytest
from validate.match_tables import match_table, random_matches, record_of, validate

from xlinkflow.validate.clam import clam_scores
from xlinkflow.validate.counts import plain_q_values
from xlinkflow.validate.logistic import corrections
from xlinkflow.validate.percolator import percolate


@pytest.fixture(scope="module")
def learnable():
    return random_matches(1, true=1500, false=2000, signal=6, feature_signal=3)


def test_percolator_finds_more_at_the_same_real_error(learnable, capfd):
    fixed, learned = (validate(learnable, choice, fdr={"csm": 0.05}) for choice in ("none", "percolator"))
    record, accepted = record_of(learned, "rescoring"), learned.csms[learned.csms.accepted]
    assert (record.skipped, record.figures["learner"]) == (None, "percolator")
    assert "lead" in list(record.figures["weights"])[:2]
    assert len(accepted) > 1.1 * fixed.csms.accepted.sum()
    assert (accepted.title == "false").mean() < 0.075
    assert capfd.readouterr() == ("", "")


def test_only_the_seed_changes_the_learned_score(learnable):
    first = validate(learnable, "percolator").csms
    pd.testing.assert_frame_equal(first, validate(learnable.sample(frac=1, random_state=0), "percolator").csms)
    assert not first.score.equals(validate(learnable, "percolator", seed=2).csms.score)


def test_repeats_of_a_peptide_pair_share_a_fold(learnable):
    repeated = match_table(pd.concat([learnable] * 2, ignore_index=True))
    results = validate(repeated, "percolator")
    assert record_of(results, "rescoring").figures["learner"] == "percolator"
    assert results.csms.groupby("peptide_pair_id").score.nunique().max() == 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("choice", ["percolator", "logistic", "clam"])
def test_shuffled_labels_give_nothing_to_accept(choice, seed):
    matches = random_matches(seed, true=0, false=3000)
    real = random_matches(seed, true=1500, false=1500, feature_signal=3).sample(frac=1, random_state=seed)
    numbers = real.select_dtypes("float").columns
    matches[numbers] = real[numbers].to_numpy()
    assert validate(matches, choice).csms.accepted.sum() == 0


def test_percolator_itself_learns_nothing_from_shuffled_labels():
    """Past the guard that would not start it: many features, and every row four times over to memorise."""
    rng = np.random.default_rng(0)
    features, is_decoy = rng.normal(size=(400, 60)), rng.random(400) < 0.5
    features = np.tile((features - features.mean(axis=0)) / features.std(axis=0), (4, 1))

    def accepted(groups):
        score = percolate(features, np.tile(is_decoy, 4), groups, seed=1)(features, groups)[:400]
        return (plain_q_values(score, is_decoy.astype(int)) <= 0.05).sum()

    assert accepted(np.tile(np.arange(400), 4)) < 10
    assert accepted(np.arange(1600)) > 20, "with a row's repeats in other folds, the labels can be learned"


@pytest.mark.parametrize(
    ("matches", "reason"),
    [({"true": 60, "false": 60}, "too little to learn"), ({"true": 800, "false": 800, "signal": 200}, "no better")],
)
def test_percolator_gives_way_to_the_logistic_regression_and_says_why(matches, reason):
    results = [validate(random_matches(2, **matches), choice) for choice in ("percolator", "logistic")]
    record = record_of(results[0], "rescoring")
    assert reason in record.figures["percolator_skipped"]
    assert (record.skipped, record.figures["learner"]) == (None, "logistic")
    assert results[0].csms.score.equals(results[1].csms.score)


def test_a_handful_of_matches_keeps_the_search_score():
    results = validate(random_matches(2, true=10, false=60), "percolator")
    assert "too little to learn" in record_of(results, "rescoring").skipped
    assert results.csms.score.to_numpy() == pytest.approx(results.csms.search_score, abs=1e-4)


def test_the_logistic_regression_finds_more_in_small_studies_at_the_same_real_error():
    found = {"none": [], "logistic": []}
    for seed in range(12):
        for choice, titles in found.items():
            matches = random_matches(seed, true=150, false=200, signal=6, feature_signal=3)
            titles += validate(matches, choice, fdr={"csm": 0.05}).csms.query("accepted").title.tolist()
    assert found["logistic"].count("true") > 1.1 * found["none"].count("true")
    assert found["logistic"].count("false") < 0.06 * len(found["logistic"])


def test_no_label_of_a_peptide_pair_reaches_its_own_correction():
    rng = np.random.default_rng(0)
    fixed, features, is_decoy = rng.normal(0, 4, 300), rng.normal(size=(300, 8)), rng.random(300) < 0.3
    groups, lists = np.arange(300) // 3, np.zeros(300, int)
    before, after = (
        corrections(fixed, features, one, lists, groups, 1)(features, groups)
        for one in (is_decoy, is_decoy ^ (groups == 7))
    )
    assert (before == after)[groups == 7].all() and (before != after).mean() > 0.7


def test_clam_by_hand():
    probabilistic, descriptive = np.array([[10.0], [6 * np.e], [0.0]]), np.array([[1.0], [3.0], [2.0]])
    shared = np.array([[0], [6 * np.e - 6], [0]])
    # The second keeps 6, less 1 for keeping only 1 / e of its evidence.
    # Scaled: [100, 50, 0] and [0, 100, 50]. The decoy is last by the first (q = 1/2) and second by the other.
    sums = np.log1p(np.array([100 + 0, 50 + 100, 0 + 25]) ** 2)
    expected = 100 * (sums - sums.min()) / np.ptp(sums)
    assert clam_scores(probabilistic, shared, descriptive, np.array([0, 0, 1])) == pytest.approx(expected)


def test_clam_runs_from_0_to_100_and_separates(learnable):
    csms = validate(learnable, "clam", fdr={"csm": 0.05}).csms
    assert (csms.score.min(), csms.score.max()) == (0, 100)
    assert csms.accepted.sum() > 500
    assert (csms[csms.accepted].title == "false").mean() < 0.075


def test_a_pair_that_only_a_poorly_fitting_precursor_joins_is_doubted():
    errors = np.random.default_rng(0).normal(3, 1, 100)
    rows = [{"search_score": 30.0, "precursor_ppm": ppm, "weak_linked_ions": 9.0} for ppm in errors]
    rows += [{"search_score": float(score), "precursor_ppm": 3.0, "decoy_b": True} for score in range(-30, 5)]
    cases = {"chimeric": ("P2", -2, 0), "bridged": ("P2", -2, 9), "exact": ("P2", 3.5, 0), "self": ("P1", -2, 0)}
    for title, (protein, ppm, ions) in cases.items():
        own = {"title": title, "proteins_b": protein, "precursor_ppm": ppm, "weak_linked_ions": ions}
        rows.append({"search_score": 25.0, **own})
    score = validate(match_table(rows)).csms.set_index("title").score
    assert score["chimeric"] < 0 and score[["bridged", "exact", "self"]].tolist() == [25, 25, 25]
