"""Pooling of site evidence, against hand calculation and brute force."""

import json
from itertools import product

import numpy as np
import pytest
from validate.match_tables import match_table, random_matches, validate

from xlinkflow.site_odds import choose_sites
from xlinkflow.validate.site_groups import REPEAT_DAMPING
from xlinkflow.validate.sites import _moved


def linked(*spectra):
    """Each spectrum is a peptide, its start, and the log odds of its possible sites. All share one sure partner."""
    rows = [
        {
            "search_score": 60.0 - number,
            "peptide_a": peptide,
            "starts_a": str(start),
            "site_a": max(odds, key=odds.get),
            "site_terms_a": " ".join(f"{site} {value} 0 0" for site, value in odds.items()),
            "site_evidence_a": json.dumps(list(odds.items())),
        }
        for number, (peptide, start, odds) in enumerate(spectra)
    ]
    table = match_table(rows)
    proforma = [
        f"{row.peptide_a[: row.site_a]}[X#XL1]{row.peptide_a[row.site_a :]}//GK[#XL1]GGR" for row in table.itertuples()
    ]
    return validate(table.assign(proforma=proforma))


def test_sites_that_no_spectrum_tells_apart_make_one_link_with_a_range():
    results = linked(("AKGKLR", 10, {2: 0, 4: -0.3}), ("AKGKLR", 10, {2: -0.6, 4: 0}))
    [link] = results.residue_pairs.itertuples()
    assert (link.positions_a, link.position_range_a, link.position_range_b) == ("13", "11-13", "51-51")
    probability = 1 / (1 + np.exp(-0.3 * 2**-REPEAT_DAMPING))
    assert (link.site_probability_a, link.site_q_value) == pytest.approx((probability, 1 - probability), abs=1e-3)
    assert set(results.csms.proforma) == {"AKGK[X#XL1]LR//GK[#XL1]GGR"} and len(results.peptide_pairs) == 1


def test_a_sure_spectrum_places_the_others_even_in_a_longer_peptide():
    results = linked(("MRAKGKLR", 8, {4: -0.2, 6: 0}), ("AKGKLR", 10, {2: 0, 4: -9}))
    assert results.residue_pairs.positions_a.tolist() == ["11"] and results.csms.site_a.tolist() == [4, 2]
    assert 0.7 < results.residue_pairs.site_probability_a[0] < 0.99  # the two may yet be different links


def test_spectra_that_contradict_each_other_are_two_links():
    links = linked(("AKGKLR", 10, {2: 0, 4: -12}), ("AKGKLR", 10, {2: -12, 4: 0})).residue_pairs
    assert links.position_range_a.tolist() == ["11-11", "13-13"] and (links.site_q_value < 0.01).all()


def test_peptides_that_share_one_residue_do_not_make_it_certain():
    results = linked(("AKGKLK", 10, {2: 0, 4: 0, 6: 0}), ("KAKGKR", 15, {1: 0, 3: 0, 5: 0}))
    assert results.residue_pairs.site_probability_a.max() < 0.7


def test_probabilities_of_a_linker_with_two_kinds_of_end_by_brute_force():
    rng = np.random.default_rng(0)
    ions, penalties = rng.normal(0, 2, (50, 2, 5)), rng.choice([0, 2, np.inf], (50, 2, 2, 5))
    penalties[:, :, 1] = 0
    penalties[:, 0, 0, 0] = 0
    chosen = choose_sites(ions, penalties)
    for link in range(50):
        joint = np.zeros((5, 5))
        for end, a, b in product(range(2), range(5), range(5)):
            against = penalties[link, 0, end, a] + penalties[link, 1, 1 - end, b]
            joint[a, b] += np.exp(ions[link, 0, a] + ions[link, 1, b] - against)
        joint /= joint.sum()
        (a, b), (first, last) = chosen.site[link], (chosen.first[link, 0], chosen.last[link, 0])
        assert chosen.pair_probability[link] == pytest.approx(joint[a, b]) and joint[a, b] >= joint.max() / 2
        assert chosen.probability[link] == pytest.approx([joint[a].sum(), joint[:, b].sum()])
        assert joint[first : last + 1].sum() >= 0.98


def test_a_moved_link_keeps_the_modifications_or_changes_places_with_the_one_that_it_displaces():
    modifications = '[[0,"Acetyl",42.0,1],[3,"Oxidation",16.0,35]]'
    moved = _moved("[Acetyl]-AK[#XL1]M[Oxidation]R-[+14.0]", modifications, 2, 3, False)
    assert moved == ("[Acetyl]-AKM[Oxidation][#XL1]R-[+14.0]", modifications)
    moved = _moved("AC[X#XL1]GC[Carbamidomethyl]R", '[[4,"Carbamidomethyl",57.0,4]]', 2, 4, True)
    assert moved == ("AC[Carbamidomethyl]GC[X#XL1]R", '[[2,"Carbamidomethyl",57.0,4]]')


def test_no_limit_changes_any_q_value_or_group_and_each_csm_shows_those_of_its_link():
    matches = random_matches(2)
    matches.loc[::3, "proteins_b"] += ";P7"
    matches.loc[::3, "starts_b"] += ";3"
    strict, loose = (validate(matches, fdr=dict.fromkeys(["csm", "residue_pair"], limit)) for limit in (0.0001, 0.9))
    columns = ["proteins_a", "proteins_b", "q_value"]
    assert strict.ppis[columns].equals(loose.ppis[columns])
    links, ppis = strict.residue_pairs.set_index("residue_pair_id"), strict.ppis.set_index("ppi_id")
    for row in strict.csms.itertuples():
        assert row.residue_pair_q_value == links.q_value[row.residue_pair_id]
        assert row.ppi_q_value == ppis.q_value[row.ppi_id] if row.ppi_id else np.isnan(row.ppi_q_value)
    assert (links.site_q_value >= links.q_value - 1e-6)[links.decoy == "TT"].all()
