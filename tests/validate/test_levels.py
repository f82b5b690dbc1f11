from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from validate.match_tables import match_table, protein_table, random_matches, record_of, validate

from xlinkflow.lazy import LazyTable
from xlinkflow.study.samples import Run
from xlinkflow.validate.aggregate import aggregate, equal_error_score
from xlinkflow.validate.entrapment import false_among


def link(score, a, b, start=10, **more):
    starts = {"starts_a": ";".join([str(start)] * len(a.split(";"))), "starts_b": ";".join(["50"] * len(b.split(";")))}
    return {"search_score": float(score), "proteins_a": a, "proteins_b": b} | starts | more


def test_one_link_from_swapped_and_longer_peptides():
    swapped = {"peptide_a": "GKGGR", "peptide_b": "AKAAR", "starts_a": "50", "starts_b": "10"}
    longer = {"peptide_a": "MMRAKAAR", "site_a": 5}
    results = validate(
        match_table([link(50, "P2", "P1"), link(60, "P1", "P2", **swapped), link(40, "P2", "P1", 7, **longer)])
    )
    assert results.csms.peptide_pair_id.tolist() == [1, 1, 2]
    row = results.residue_pairs.squeeze()
    assert (row.proteins_a, row.positions_a, row.proteins_b, row.positions_b) == ("P1", "51", "P2", "11")
    assert (row.score, row.csms, row.peptide_pairs, row.ppi_id) == (60, 3, 2, 1)


def test_a_decoy_never_merges_with_its_target():
    rows = [link(50, "P1", "P2"), link(9, "P1", "P2", decoy_a=True), link(8, "P1", "P2", decoy_b=True)]
    results = validate(match_table([*rows, link(7, "P1", "P1", decoy_b=True)]))
    assert results.ppis.decoy.tolist() == ["TT", "TD", "TD"]
    assert results.residue_pairs.ppi_id.tolist() == [1, 2, 3, 0]


@pytest.mark.parametrize(
    ("others", "groups"),
    [
        ([], ["P1;P2"]),
        ([link(50, "P2;P1", "P9", 20)], ["P1;P2"]),
        ([link(50, "P2", "P9", 20)], ["P2"]),
        ([link(-3, "P2", "P9", 20), link(-1, "P5", "P9", decoy_a=True)], ["P1;P2"]),
        ([link(50, "P2", "P9", 20), link(55, "P1", "P9", 30)], ["P1", "P2"]),
    ],
)
def test_an_ambiguous_link_is_one_ppi_that_only_good_links_narrow(others, groups):
    results = validate(match_table([link(60, "P1;P2", "P9"), *others]))
    assert results.ppis[results.ppis.accepted].proteins_a.tolist() == groups
    assert results.residue_pairs.loc[0, ["proteins_a", "positions_a"]].tolist() == ["P1;P2", "11;11"]


def test_ids_lead_from_every_csm_to_its_ppi():
    results = validate(random_matches(2, proteins=12))
    csms = results.csms
    for name, table in {"peptide_pair_id": results.peptide_pairs, "residue_pair_id": results.residue_pairs}.items():
        assert table.set_index(name).score.equals(csms.groupby(name).score.max())
    between = csms[csms.link_class == "between"]
    ppis = results.ppis.set_index("ppi_id").loc[between.ppi_id]
    proteins = ["proteins_a", "proteins_b"]
    assert (np.sort(between[proteins].to_numpy(str)) == ppis[proteins].to_numpy(str)).all()
    assert (between.decoy.to_numpy() == ppis.decoy.to_numpy()).all()
    assert (csms[csms.link_class == "self"].ppi_id == 0).all()


@pytest.mark.parametrize("level", ["csm", "peptide_pair", "residue_pair", "ppi", "psm"])
def test_each_limit_changes_its_own_level_only(level):
    singles = random_matches(5).assign(kind="linear", decoy_a=lambda t: t.decoy_b, decoy_b=False)
    matches = match_table(pd.concat([random_matches(4), singles], ignore_index=True))
    strict, loose = validate(matches), validate(matches, fdr={level: "20%"})
    for name in ("csm", "peptide_pair", "residue_pair", "ppi", "psm"):
        before, after = getattr(strict, f"{name}s"), getattr(loose, f"{name}s")
        estimates = ["proteins_a", "proteins_b", "decoy", "score", "q_value", "pep"]
        pd.testing.assert_frame_equal(before[estimates], after[estimates], check_exact=True)
        if name == level:
            assert after.accepted.equals((after.q_value <= 0.2) & ~after.decoy.str.contains("D"))
            assert after.accepted.sum() > before.accepted.sum()
        else:
            assert after.accepted.equals(before.accepted)


def test_other_kinds_are_kept_and_are_never_crosslinks():
    kinds = ["noncovalent", "linear", "monolink", "looplink"]
    results = validate(match_table([{"search_score": 70.0, "kind": kind, "site_b": 4} for kind in kinds]))
    assert len(results.csms) == len(results.residue_pairs) == 0
    assert results.counts()["noncovalent"]["total"] == 1
    assert results.psms[["positions_a", "positions_b"]].to_numpy().tolist() == [["", ""], ["11", ""], ["11", "13"]]


def test_aggregation_formulas_by_hand():
    children = pd.DataFrame({"score": [100, 80, 60, 0.0], "decoy_a": False, "decoy_b": False, "category": "self"})
    children, parent = LazyTable.of(children.assign(search_score=children.score)), np.array([0, 1, 1, 2])
    assert aggregate(children, parent, "best", [])["score"].tolist() == [100, 80, 0]
    assert aggregate(children, parent, "quadrature", [])["score"].tolist() == [100, 100, 0]
    crimp = np.array([(100 + 100) / 3, (80 + 140) / 4, 0])
    assert aggregate(children, parent, "crimp", [])["score"].to_numpy() == pytest.approx(100 * crimp / crimp[0])


def test_equal_error_cut_off_lies_between_true_and_false():
    ends = np.array([0] * 10 + [1, 0] * 10)
    assert equal_error_score(np.arange(30.0)[::-1], ends) == 20


@pytest.mark.parametrize(
    "options", [{"aggregation": "quadrature"}, {"aggregation": "crimp"}, {"ppi_score": "composition"}]
)
def test_each_option_reorders_ppis_and_keeps_them_honest(options):
    studies = [random_matches(seed, true=1500, false=1500) for seed in range(6)]
    lists = [validate(matches, fdr={"ppi": 0.05}, **options).ppis for matches in studies]
    assert lists[0].best_csm_id.tolist() != validate(studies[0]).ppis.best_csm_id.tolist()
    ppis = pd.concat(lists, ignore_index=True)
    a, b = (ppis[ppis.accepted][f"proteins_{side}"].str[1:].astype(int) for side in "ab")
    assert len(a) > 6 * 150
    assert (~((a - b) % 200).isin([1, 2, 198, 199])).mean() <= 1.5 * 0.05


def test_a_decoy_inherits_what_its_target_earned():
    seen = [link(60, f"P{n}", "", kind="linear", run="run2") for n in (1, 2)]
    pairs = [link(5, "P1", "P2"), link(5, "P1", "P2", decoy_a=True), link(5, "P1", "P3"), link(5, "P3", "P4")]
    matches = match_table([*seen, *pairs, link(5, "P1", "P2", run="run2")])
    score = validate(matches, propagation="study").csms.sort_values("spectrum_index").score
    assert score.to_numpy() == pytest.approx(5 + np.log(200 / 2) * np.array([2, 2, 1, 0, 0]), abs=1e-3)
    runs = [Run(name, Path(name), condition=name) for name in ("run1", "run2")]
    assert set(validate(matches, propagation="condition", runs=runs).csms.score) == {5}

    ppis = validate(matches, ppi_score="composition").ppis.set_index(["proteins_a", "proteins_b", "decoy"]).score
    assert ppis["P1", "P2", "TT"] == ppis["P1", "P2", "TD"] > ppis["P1", "P3", "TT"] > ppis["P3", "P4", "TT"]


@pytest.mark.parametrize("ratio", [0.5, 1, 5])
def test_entrapment_formula_recovers_the_number_of_false_links(ratio):
    rng = np.random.default_rng(0)
    wrong = np.column_stack([rng.random(50_000) < 0.4, np.ones(50_000, bool)])
    ends = (wrong & (rng.random(wrong.shape) < ratio / (1 + ratio))).sum(axis=1)
    assert false_among((ends == 1).sum(), (ends == 2).sum(), ratio, between=True) == pytest.approx(50_000, rel=0.03)


def test_entrapment_is_reported_at_every_level_and_warned_of():
    rows = [link(60, "P1", f"P{n}") for n in range(2, 18)] + [link(60, "P1", f"P{n}") for n in range(150, 154)]
    rows.append(link(60, "P1", "P20;P160"))
    record = record_of(validate(match_table(rows), proteins=protein_table(entrapment_from=100)), "entrapment")
    assert [x["level"] for x in record.figures["levels"]] == ["csm", "peptide_pair", "residue_pair", "ppi"]
    for measured in record.figures["levels"]:
        assert (measured["lower_bound"], measured["estimate"]) == pytest.approx((4 / 21, 8 / 21), abs=1e-4)
    assert "4 of the 21" in record.warnings[0]
    assert record_of(validate(match_table(rows)), "entrapment").skipped


def test_support_by_sample_and_condition():
    design = {"a": ("s1", "wt", "1"), "b": ("s1", "wt", "1"), "c": ("s2", "wt", "1"), "d": ("s3", "ko", "1")}
    runs = [Run(name, Path(name), *row) for name, row in design.items()]
    seen = [("a", 100.0), ("a", 70.0), ("b", 5.0), ("c", 20.0), ("d", np.nan)]
    rows = [link(60, "P1", "P2", run=run, ms1_intensity=height) for run, height in seen]
    rows += [link(-5, "P1", "P2", run="d", ms1_intensity=9.0), link(-4, "P1", "P2", decoy_a=True, run="d")]
    results = validate(match_table(rows), runs=runs)

    totals = ["csms", "runs", "samples", "conditions", "ms1_intensity"]
    assert results.ppis.loc[0, totals].tolist() == [5, 4, 3, 2, 125]
    shown = ["csms", "runs", "replicates", "ms1_intensity"]
    by_sample = results.by_sample.query("level == 'residue_pair'").set_index("sample")[shown].fillna(-1)
    assert by_sample.T.to_dict("list") == {"s1": [3, 2, 1, 105], "s2": [1, 1, 1, 20], "s3": [1, 1, 1, -1]}
    by_condition = results.by_condition.query("level == 'ppi'").set_index("condition")[shown].fillna(-1)
    assert by_condition.T.to_dict("list") == {"wt": [4, 3, 2, 125], "ko": [1, 1, 1, -1]}


def test_a_self_link_names_its_lower_position_first():
    links = validate(match_table([link(60, "P1", "P1", 99), link(50, "P1", "P1", 8)])).residue_pairs
    assert links[["positions_a", "positions_b"]].to_numpy().tolist() == [["51", "100"], ["9", "51"]]


def test_an_ambiguous_link_joins_the_best_ppi_that_it_fits():
    ppis = validate(match_table([link(70, "P2", "P9"), link(60, "P1", "P9", 20), link(50, "P1;P2", "P9", 30)])).ppis
    assert ppis[["proteins_a", "residue_pairs"]].to_numpy().tolist() == [["P2", 2], ["P1", 1]]


def test_quadrature_adds_up_peptide_pairs_but_not_spectra_of_one():
    longer = link(30, "P1", "P2", 7, peptide_a="MMRAKAAR", site_a=5)
    results = validate(match_table([link(40, "P1", "P2"), link(35, "P1", "P2"), longer]), aggregation="quadrature")
    assert results.peptide_pairs.score.tolist() == [40, 30]
    assert results.residue_pairs[["score", "search_score"]].to_numpy().tolist() == [[50, 40]]
