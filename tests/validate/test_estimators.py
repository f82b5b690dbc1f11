import warnings

import numpy as np
import pandas as pd
import pytest
from validate.match_tables import match_table, random_matches, record_of, validate

from xlinkflow.validate.confidence import add_confidence, add_verdicts
from xlinkflow.validate.counts import error_probabilities, plain_q_values
from xlinkflow.validate.pooled import standardise


def estimate(estimator="tail", category="self", **scores):
    """Scores by label, as TT=[...], TD=[...], DD=[...]. Rows come back in that order."""
    rows = [(s, label == "DD", label != "TT") for label, values in scores.items() for s in values]
    table = pd.DataFrame(rows, columns=["score", "decoy_a", "decoy_b"])
    return add_confidence(table.assign(search_score=table.score, category=category), estimator)


def accepted(table, limit=0.01):
    return int(((table.q_value <= limit) & ~table.decoy_b).sum())


def test_plain_q_values_by_hand():
    q = plain_q_values(np.arange(9.0)[::-1], np.array([0, 0, 1, 0, 0, 1, 1, 2, 0]))
    assert q == pytest.approx([0, 0, 1 / 4, 1 / 4, 1 / 4, 2 / 5, 2 / 5, 2 / 5, 2 / 5])


@pytest.mark.parametrize("estimator", ["tail", "plain", "pooled"])
def test_tied_scores_share_one_q_value(estimator):
    table = estimate(estimator, TT=[9, 5, 5, 5], TD=[5, 1])
    assert table.q_value[table.score == 5].nunique() == 1
    assert table.q_value[1] > 0.2


def test_plain_q_values_agree_with_xifdr():
    xifdr = pytest.importorskip("xifdr.fdr")
    import polars

    matches = random_matches(3).assign(search_score=lambda t: t.search_score.rank())
    matches = matches[~matches.same_peptide]
    ours = validate(matches, fdr={"estimator": "plain"})
    assert validate(matches).csms.plain_q_value.equals(ours.csms.q_value)
    names = {"decoy": "decoy", "peptide": "sequence", "proteins": "protein", "starts": "start_pos", "site": "link_pos"}
    renamed = {f"{old}_{side}": f"{new}_p{n}" for old, new in names.items() for n, side in enumerate("ab", 1)}
    table = ours.csms[[*renamed, "score", "charge", "link_class"]].rename(columns=renamed | {"link_class": "fdr_group"})
    best = dict.fromkeys(["pep", "prot", "link", "ppi"], polars.col("score").max())
    with warnings.catch_warnings(action="ignore"):
        theirs = xifdr.full_fdr(polars.from_pandas(table), unique_csm=False, filter_back=False, custom_aggs=best)
    for level, own in {"csm": ours.csms, "pep": ours.peptide_pairs, "link": ours.residue_pairs}.items():
        expected = theirs[level].sort("score", descending=True)[f"{level}_fdr"].to_numpy().clip(0, 1)
        assert own.q_value.to_numpy() == pytest.approx(expected, abs=1e-5), level
    assert ours.csms.q_value.nunique() > 50


def test_four_excellent_matches_are_reported_and_poor_ones_are_not():
    assert accepted(estimate(TT=[45, 38, 33, 30])) == 4
    assert accepted(estimate(TT=[45, 38, 33, 30, 0], TD=[1.5, -2])) == 4
    poor = {"TT": [5, 4, 3.5, 3, 2], "TD": [1]}
    assert accepted(estimate("plain", **poor)) == 5
    assert accepted(estimate(**poor), 0.05) == 0


def test_decoy_pairs_cannot_cancel_the_default_estimate():
    rng = np.random.default_rng(0)
    scores = {"TT": rng.normal(10, 1, 25), "TD": rng.normal(10, 1, 46), "DD": rng.normal(10.3, 1, 46)}
    assert accepted(estimate("plain", **scores)) > 20
    assert accepted(estimate(**scores), 0.2) == 0


def test_same_peptide_decoys_count_against_their_own_kind():
    ordinary = [{"search_score": 30 + n / 10, "starts_a": str(n + 1)} for n in range(100)]
    wrong = [{"search_score": 50 + n, "decoy_b": True} for n in range(10)]
    twins = [{"search_score": 60.0, "peptide_b": "AKAAR", "decoy_a": n < 10, "decoy_b": n < 10} for n in range(30)]
    matches = match_table(ordinary + wrong + twins)
    for estimator in ("tail", "plain"):
        q = validate(matches, fdr={"estimator": estimator}).csms.groupby("category").q_value.min()
        assert q.to_dict() == pytest.approx({"self": 10 / 100, "same_peptide": 10 / 20}, abs=0.005)


@pytest.mark.parametrize("estimator", ["tail", "plain"])
def test_homodimers_are_judged_by_their_null_at_shifted_masses(estimator):
    twins = [{"search_score": 40.0 + n, "peptide_b": "AKAAR", "starts_a": str(9 * n + 1)} for n in range(10)]
    null = {"kind": "linear", "homodimer_null_score": 44.5, "homodimer_null_weight": 0.02}
    rows = twins + [null | {"homodimer_null_id": n % 20} for n in range(100)]
    results = validate(match_table(rows), fdr={"estimator": estimator})
    assert results.csms.null_above.tolist() == pytest.approx([0.005] * 5 + [2.005] * 5)
    assert results.csms.q_value.tolist() == pytest.approx([0.001] * 5 + [0.2005] * 5, abs=3e-4)
    assert results.residue_pairs.null_above.iloc[-1] == pytest.approx(0.405)  # repeats of one null match count once


def test_long_lists_agree_with_the_published_estimate_and_one_decoy_empties_none():
    links = validate(random_matches(4, true=4000, false=4000)).residue_pairs.query("category == 'between'")
    published = links[(np.maximum(links.td_above - links.dd_above, 0) + 1) / links.targets_above <= 0.01]
    assert 1000 < published.targets_above.max() <= links.accepted.sum() <= 1.02 * published.targets_above.max()
    assert accepted(estimate(TT=list(np.linspace(20, 30, 200)), TD=[31])) == 200


def test_self_links_do_not_dilute_between_links():
    good = [{"search_score": 30 + n / 10, "starts_a": str(n + 1)} for n in range(500)]
    coin_flips = [{"search_score": 40.0 + n, "proteins_b": f"P{n + 2}", "decoy_b": n % 2 == 1} for n in range(6)]
    counts = validate(match_table(good + coin_flips)).counts()
    assert counts["csms"] == counts["residue_pairs"] == {"total": 500, "self": 500, "between": 0}
    assert counts["ppis"] == {"total": 0}


@pytest.mark.parametrize("true", [0, 15, 300])
@pytest.mark.parametrize("width", [1.0, 4.0])
def test_mean_real_error_stays_within_the_nominal(true, width):
    """Also where wrong matches score far higher than log odds should."""
    rng, errors = np.random.default_rng(true), []
    for _ in range(100):
        false = {label: rng.gumbel(0, width, rng.poisson(n)) for label, n in {"TT": 40, "TD": 50, "DD": 10}.items()}
        table = estimate(**false | {"TT": np.append(width * rng.gamma(3, 4, true), false["TT"])})
        passing = np.flatnonzero((table.q_value <= 0.05) & ~table.decoy_b)
        errors.append(np.mean(passing >= true) if len(passing) else 0)
    assert np.mean(errors) <= 0.05 + 2 * np.std(errors) / np.sqrt(len(errors))
    assert true < 300 or np.mean(errors) > 0.03


def test_error_probabilities_are_the_slope_of_false_targets():
    pep = error_probabilities(np.array([0, 0, 1, 1, 1, 2.0]), np.array([1, 2, 2, 3, 4, 5]))
    assert pep == pytest.approx([0, 0, 0.5, 0.5, 0.5, 1])


def test_error_probabilities_match_the_real_error():
    csms = validate(random_matches(1, true=3000, false=4000)).csms.query("decoy == 'TT'")
    for low, high in [(0, 0.05), (0.05, 0.5), (0.5, 1)]:
        band = csms[csms.pep.between(low, high)]
        false = (band.title == "false").sum()
        # Both counts are Poisson, so their difference has twice the variance of one.
        assert false == pytest.approx(band.pep.sum(), abs=3 * np.sqrt(2 * false))


def test_pooled_estimate_is_the_geometric_mean_of_global_and_local():
    table = estimate("pooled", TT=[10, 9, 8, 7, 5, 4], TD=[6, 1])
    assert table.q_value[5] == pytest.approx(np.sqrt(1 / 6 * 1 / 2), rel=1e-5)


def test_pooling_puts_categories_on_one_error_distribution():
    rng = np.random.default_rng(0)
    score = np.append(rng.normal(0, 1, 3000), rng.normal(8, 3, 3000))
    halves = standardise(score, np.ones(6000, bool), list(np.arange(6000).reshape(2, -1))).reshape(2, -1)
    assert halves.mean(axis=1) == pytest.approx([0, 0], abs=0.05)
    assert halves.std(axis=1) == pytest.approx([1, 1], abs=0.05)


def test_few_decoys_are_shown_and_warned_of_only_if_the_estimate_ignores_them():
    matches = match_table([{"search_score": 40.0 + n} for n in range(4)])
    few = record_of(validate(matches), "fdr")
    assert few.figures["levels"][0]["too_few_decoys"] and not few.warnings
    assert "CSMs (4 self)" in record_of(validate(matches, fdr={"estimator": "plain"}), "fdr").warnings[0]
    many = record_of(validate(random_matches(1, true=2000, false=2000).assign(same_peptide=False)), "fdr")
    assert many.warnings == []
    assert sum(x["targets"] + x["td"] + x["dd"] for x in many.figures["levels"] if x["level"] == "csm") == 4000


def test_the_plain_estimate_warns_when_decoy_pairs_cancel():
    rows = [{"search_score": 40.0, "decoy_a": n == 0, "decoy_b": n < 2, "starts_a": str(n + 1)} for n in range(200)]
    warned = record_of(validate(match_table(rows), fdr={"estimator": "plain"}), "fdr").warnings
    assert ["cancel all target-decoy matches" in warning for warning in warned] == [True]


def test_the_added_decoy_weighs_as_many_spectra_as_wrong_pairs_have():
    def q_of_targets(decoy_peptides):
        rows = [{"search_score": 5.001, "starts_a": str(n + 1)} for n in range(100)]
        rows += [{"search_score": 5.0, "decoy_b": True, "peptide_b": peptide} for peptide in decoy_peptides]
        return validate(match_table(rows)).csms.q_value.min()

    assert q_of_targets(["AKCR", "AKDR", "AKER"]) == pytest.approx(0.01, rel=0.01)
    assert q_of_targets(["AKCR"] * 3) == pytest.approx(0.03, rel=0.01)


def test_the_default_estimate_by_hand():
    """One decoy lies 9 above the next. With six prior decoys of width 3, the tail has 7 decoys and an excess of 27."""
    table = estimate(TT=[30] * 10 + [12] * 10 + [3] * 2, TD=[12], DD=[3])
    unseen = (1 + np.array([30 - 12, 12 - 3, 3 - 0]) / 27) ** -7
    counted = np.array([0, 1, 1 - 1 / 10])
    assert table.q_value[[0, 10, 20]].to_numpy() == pytest.approx((counted + unseen) / [10, 20, 22], rel=1e-5)


def test_single_peptides_below_even_odds_count_as_false_before_any_decoy():
    table = estimate(category="linear", TT=[30] * 200 + [-np.log(3)] * 4, TD=[-9])
    assert table.q_value[200] == pytest.approx((4 * 3 / 4 + 1) / 204, rel=1e-4)
    assert accepted(table) == 200


def test_a_q_value_at_the_limit_is_accepted():
    table = estimate("plain", TT=[10] * 20, TD=[11])
    assert [add_verdicts(table, limit).accepted.sum() for limit in (0.05, 0.0499)] == [20, 0]
