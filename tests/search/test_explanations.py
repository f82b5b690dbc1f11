"""What wins a spectrum whose every peak is known."""

import json

import numpy as np
import pandas as pd
import pytest
from search import toy
from search.toy import ALPHA, BETA, CARBON_13, DSS, best, crosslink, ends, ions, queries, weight

from xlinkflow.search.matches.placement import relate
from xlinkflow.study.sections.chemistry import LinkerDefinition

HYDROLYSED = DSS + 18.010565


@pytest.mark.parametrize("isotope", range(5))
def test_a_crosslink_is_found_at_every_isotope_error(dss, isotope):
    precursor, fragments = crosslink()
    match = best(dss, queries(((precursor + isotope * CARBON_13) * (1 + 2e-6), fragments)))
    assert (match.kind, match.decoy, match.link_class, match.isotope_error) == ("crosslink", "TT", "between", isotope)
    assert ends(match) == {(ALPHA, 7), (BETA, 6)}
    assert {(match.proteins_a, match.starts_a), (match.proteins_b, match.starts_b)} == {("P0", "9"), ("P1", "9")}
    assert match.precursor_ppm == pytest.approx(2, abs=0.02)
    assert match.search_score > 20
    assert match.proforma == "AVDLSGK[XLMOD:02001#XL1]TFEQNWR//GYETLK[#XL1]DSIPHR"


def test_the_charge_is_chosen_among_several(dss):
    match = best(dss, queries(crosslink(), charge_mask=0b1111100))
    assert (match.charge, ends(match)) == (4, {(ALPHA, 7), (BETA, 6)})


def test_single_peptides_compete(tmp_path):
    looped = "AVDKSGETKFEQNWR"
    database = toy.database(tmp_path, toy.hosts(ALPHA, looped, "GYETLDSIPHR"))
    linear = best(database, queries((weight("GYETLDSIPHR"), ions("GYETLDSIPHR"))))
    assert (linear.kind, linear.proforma, linear.decoy, linear.peptide_b) == ("linear", "GYETLDSIPHR", "T", "")
    mono = best(database, queries((weight(ALPHA) + HYDROLYSED, ions(ALPHA, {7: HYDROLYSED}))))
    assert (mono.kind, mono.mono_link, mono.proforma) == ("monolink", "H2O", "AVDLSGK[+156.078644]TFEQNWR")
    loop = best(database, queries((weight(looped) + DSS, ions(looped, {4: DSS}, skip=range(4, 9)))))
    assert (loop.kind, loop.site_a, loop.site_b) == ("looplink", 4, 9)
    assert loop.proforma == "AVDK[XLMOD:02001#XL1]SGETK[#XL1]FEQNWR"


def test_peptides_that_fly_together_are_no_crosslink(dss):
    match = best(dss, queries((weight(ALPHA) + weight(BETA), ions(ALPHA) + ions(BETA))))
    assert (match.kind, match.proforma, match.linker) == ("noncovalent", f"{ALPHA}+{BETA}", "")


def test_nor_are_they_when_one_is_loop_linked(tmp_path):
    looped = "AVDKSGKTFEQNWR"
    fragments = ions(looped, {4: DSS}, skip=range(4, 7)) + ions(BETA)
    match = best(
        toy.database(tmp_path, toy.hosts(looped, BETA)), queries((weight(looped) + weight(BETA) + DSS, fragments))
    )
    assert (match.kind, {match.peptide_a, match.peptide_b}) == ("noncovalent", {looped, BETA})


@pytest.mark.parametrize("missed_cleavages", [1, 3])
def test_neighbours_are_a_crosslink_only_if_fragments_say_so(tmp_path, missed_cleavages):
    first, second = "EAFKLAAAK", "LPIKTTFVTK"
    database = toy.database(tmp_path, toy.hosts(first + second), digestion={"missed_cleavages": missed_cleavages})
    linked = best(database, queries(crosslink(first, 4, second, 4)))
    assert (linked.kind, linked.adjacent, ends(linked)) == ("crosslink", True, {(first, 4), (second, 4)})

    outer_ions = ions(first + second, {4: HYDROLYSED}, skip=range(4, 13))
    one = best(database, queries((weight(first + second) + HYDROLYSED, outer_ions)))
    assert (one.kind, one.peptide_a, one.peptide_b, one.starts_a) == ("monolink", first + second, "", "9")
    assert one.linker_mass == pytest.approx(HYDROLYSED)
    assert one.or_linked_neighbours and not linked.or_linked_neighbours
    assert (one.site_range_a, one.site_probability_a < 0.9) == ("4-13", True)


def test_a_crosslink_names_its_runner_up(tmp_path):
    twin = "GYETLKDSIHPR"  # BETA with two residues exchanged
    match = best(toy.database(tmp_path, toy.hosts(ALPHA, BETA, twin)), queries(crosslink()))
    assert (match.rival_kind, match.rival_decoy) == ("crosslink", "TT")
    assert match.rival_proforma == match.proforma.replace("PHR", "HPR") != match.proforma
    assert 0.8 * match.whole_single_ions < match.whole_single_ions_shared < match.whole_single_ions


def test_a_cleaved_mono_link_is_no_pair_of_neighbours(tmp_path):
    joined, alkene = "EAFKLAAGSTAKLPSDEIKTTFVTK", 54.010565
    database = toy.database(tmp_path, toy.hosts(joined), ["DSSO"], {"missed_cleavages": 1})
    fragments = ions(joined, {4: alkene}, "b", skip=range(12, 25)) + ions(joined, series="y", skip=range(19))
    match = best(database, queries((weight(joined) + 176.01433, fragments)))
    assert (match.kind, match.peptide_a) == ("monolink", joined)


def test_a_peptide_linked_to_its_copy_beats_its_reversed_decoy(dss):
    match = best(dss, queries(crosslink(ALPHA, 7, ALPHA, 7)))
    assert (match.decoy, match.same_peptide, match.link_class, ends(match)) == ("TT", True, "self", {(ALPHA, 7)})
    assert match.fragments_a == match.fragments_b


def test_a_partner_as_heavy_as_the_first_peptide_beats_the_homodimer(tmp_path):
    partner = "WNQEFGKSTLDVAR"
    assert weight(partner) == pytest.approx(weight(ALPHA))
    fragments = ions(ALPHA, {7: weight(ALPHA) + DSS}) + ions(partner, series="y", skip=range(7))
    match = best(toy.database(tmp_path, toy.hosts(ALPHA, partner)), queries((2 * weight(ALPHA) + DSS, fragments)))
    assert {match.peptide_a, match.peptide_b} == {ALPHA, partner}


def test_a_homodimer_scores_as_its_null_does_and_lower_beside_unexplained_peaks(tmp_path):
    database = toy.database(tmp_path, [*toy.hosts(ALPHA), *toy.random_proteins(7, 100)])

    def with_partner(extra, others=()):
        shift = weight(ALPHA) + DSS + extra
        return best(database, queries((weight(ALPHA) + shift, [*ions(ALPHA, {7: shift}), *others]), isotope_mask=1))

    twin, shifted, off_the_grid = with_partner(0), with_partner(30 * 1.000495), with_partner(30.2)
    assert twin.same_peptide and twin.homodimer_null_weight == off_the_grid.homodimer_null_weight == 0
    assert shifted.homodimer_null_weight == 1 / 200
    assert shifted.homodimer_null_score == pytest.approx(twin.search_score, abs=1)
    assert with_partner(0, ions("WHYPMCEDFNHYPR")).search_score < twin.search_score - 5


def test_overlapping_peptides_need_ions_that_one_long_peptide_lacks(tmp_path):
    first, second = "EAFKLAAGSTAR", "GSTARLPDEKTTFVTK"
    database = toy.database(tmp_path, toy.hosts(first + second[5:]), digestion={"specificity": "semi"})
    precursor, fragments = crosslink(first, 4, second, 10)
    assert best(database, queries((precursor, fragments))).search_score > 15
    outer = ions(first, {4: weight(second) + DSS}, skip=range(4, 12))
    outer += ions(second, {10: weight(first) + DSS}, skip=range(10))
    match = best(database, queries((precursor, outer)))
    assert match.overlapping and match.search_score < 5


def test_a_peak_of_the_mass_of_b1_does_not_move_the_link_off_the_first_residue(tmp_path):
    first = "KVDLSGATFEQNWR"
    database = toy.database(tmp_path, toy.hosts(first, BETA), [LinkerDefinition(name="any", mass=DSS, sites=["any"])])
    fragments = ions(first, {1: weight(BETA) + DSS}, skip=[1]) + ions(BETA, {6: weight(first) + DSS})
    match = best(database, queries((weight(first) + weight(BETA) + DSS, [*fragments, 128.094963])))
    side = "a" if match.peptide_a == first else "b"
    assert getattr(match, f"site_range_{side}") == "1-2" and getattr(match, f"site_probability_{side}") < 0.7


def test_overlapping_peptides_are_flagged_and_share_no_peak(tmp_path):
    longer = "NWDEFYK" + BETA
    asked = queries(crosslink(longer, 7, BETA, 6))
    match = best(toy.database(tmp_path, toy.hosts(longer)), asked)
    assert (match.overlapping, ends(match)) == (True, {(longer, 7), (BETA, 6)})
    assert match.fragments_a + match.fragments_b <= len(asked.peaks.mz) / 2


def test_sites_that_no_fragment_separates_share_the_probability(tmp_path):
    database, link = toy.database(tmp_path, toy.hosts(ALPHA, BETA), ["SDA"]), 82.041865
    fragments = ions(ALPHA, {7: weight(BETA) + link}) + ions(BETA, {3: weight(ALPHA) + link}, skip=[2, 3, 4])
    match = best(database, queries((weight(ALPHA) + weight(BETA) + link, fragments)))
    assert (match.peptide_a, match.site_a, match.site_range_a) == (ALPHA, 7, "7-7")
    assert [site for site, odds in json.loads(match.site_evidence_b) if odds > -1] == [2, 3, 4, 5]
    assert match.site_range_b == "2-5"
    assert match.site_probability_a > 0.95
    assert match.site_probability_b < 0.5


def test_minor_sites_need_evidence(tmp_path):
    spectrum = queries(crosslink(site_b=4))
    found = {}
    for penalty in (2, 30):
        linker = LinkerDefinition(name="DSS", minor_sites="STY", minor_site_penalty=penalty)
        found[penalty] = ends(best(toy.database(tmp_path, toy.hosts(ALPHA, BETA), [linker]), spectrum))
    assert found == {2: {(ALPHA, 7), (BETA, 4)}, 30: {(ALPHA, 7), (BETA, 6)}}


def test_a_link_at_the_proteins_start_names_only_proteins_that_start_so(tmp_path):
    start = "ADEGFTYNQLR"
    database = toy.database(tmp_path, [f"M{start}AAAR", *toy.hosts(ALPHA, start)])
    match = best(database, queries(crosslink(b=start, site_b=1)))
    assert (match.peptide_b, match.site_b, match.proteins_b, match.starts_b) == (start, 1, "P0", "2")


def test_a_linked_cysteine_is_not_alkylated(tmp_path):
    a, b, link, alkyl = "AVCLSGCTFEQNWR", "GYETLCDSIPHR", -2.01565, 57.021464
    fragments = ions(a, {3: alkyl, 7: weight(b) + link}) + ions(b, {6: weight(a) + alkyl + link})
    database = toy.database(tmp_path, toy.hosts(a, b), ["disulfide"])
    match = best(database, queries((weight(a) + weight(b) + alkyl + link, fragments)))
    assert match.proforma == "AVC[Carbamidomethyl]LSGC[XLMOD:02009#XL1]TFEQNWR//GYETLC[#XL1]DSIPHR"
    assert (json.loads(match.mods_a), match.mods_b) == ([[3, "Carbamidomethyl", alkyl, 4]], "[]")


def test_a_loop_with_two_different_ends_in_either_order(tmp_path):
    linker = LinkerDefinition(name="mixed", mass=200.0, sites=["amine", "sulfhydryl"])
    database = toy.database(tmp_path, toy.hosts("AVDCSGKTFEQNWR", "AVDKSGCTFEQNYR"), [linker])
    for peptide, end in (("AVDCSGKTFEQNWR", 1), ("AVDKSGCTFEQNYR", 0)):
        match = best(database, queries((weight(peptide) + 200, ions(peptide, {4: 200}, skip=range(4, 7)))))
        assert (match.kind, match.site_a, match.site_b, match.end_a, match.mods_a) == ("looplink", 4, 7, end, "[]")


def test_neighbours_that_would_weigh_otherwise_as_one_peptide_stay_a_pair(tmp_path):
    first, second, link = "EAFDCLK", "LCIDTTFVTK", -2.01565
    fragments = ions(first, {5: weight(second) + link}, skip=range(5, 7))
    fragments += ions(second, {2: weight(first) + link}, skip=[1])
    database = toy.database(tmp_path, toy.hosts(first + second), ["disulfide"], {"missed_cleavages": 0})
    match = best(database, queries((weight(first) + weight(second) + link, fragments)))
    assert (match.kind, match.adjacent) == ("crosslink", True)


def test_an_unspecific_enzyme_misses_no_cleavage(tmp_path):
    database = toy.database(tmp_path, toy.hosts(ALPHA)[:2], digestion={"enzyme": "unspecific", "max_length": 15})
    match = best(database, queries((weight(ALPHA), ions(ALPHA))))
    assert (match.peptide_a, match.prior_odds) == (ALPHA, 0)


def test_modified_termini(tmp_path):
    peptide, added = "SDEMFTYNQLR", {1: 42.010565, 4: 15.994915, 11: 14.01565}
    modifications = {"variable": ["Acetyl (Protein N-term)", "Oxidation (M)", "CH2 (C-term)"], "max_variable": 3}
    database = toy.database(tmp_path, [f"M{peptide}AAAKGGR"], modifications=modifications)
    precursor = weight(peptide) + sum(added.values())
    match = best(database, queries((precursor, ions(peptide, added)), charge=2))
    assert match.proforma == "[Acetyl]-SDEM[Oxidation]FTYNQLR-[+14.015650]"
    assert [position for position, *_ in json.loads(match.mods_a)] == [0, 4, 12]


def test_mono_links_on_crosslinked_peptides_are_an_option(tmp_path):
    a = "AVKLSGKTFEQNWR"
    fragments = ions(a, {3: HYDROLYSED, 7: weight(BETA) + DSS}) + ions(BETA, {6: weight(a) + HYDROLYSED + DSS})
    asked = queries((weight(a) + weight(BETA) + HYDROLYSED + DSS, fragments))
    off, on = (
        best(toy.database(tmp_path, toy.hosts(a, BETA), modifications={"mono_links_on_crosslinks": option}), asked)
        for option in (False, True)
    )
    assert (ends(on), json.loads(on.mods_a)[0][:2]) == ({(a, 7), (BETA, 6)}, [3, "DSS:H2O"])
    assert ends(off) != ends(on)


def test_light_and_heavy_linkers_in_one_search(tmp_path):
    database = toy.database(tmp_path, toy.hosts(ALPHA, BETA), ["BS3", "BS3-d4"])
    for name, added in (("BS3", DSS), ("BS3-d4", 142.093187)):
        match = best(database, queries(crosslink(linker=added)))
        assert (match.linker, match.isotope_error, ends(match)) == (name, 0, {(ALPHA, 7), (BETA, 6)})


def test_oxygen_18_labels_on_both_c_termini(dss):
    label = 2 * 2.004246
    fragments = ions(ALPHA, {7: weight(BETA) + label + DSS, 14: label})
    fragments += ions(BETA, {6: weight(ALPHA) + label + DSS, 12: label})
    asked = queries((weight(ALPHA) + weight(BETA) + DSS + 2 * label, fragments))
    match = best(dss, asked, enrichment_18o=0.9)
    assert (ends(match), match.labels_18o, match.isotope_error) == ({(ALPHA, 7), (BETA, 6)}, 4, 0)
    assert match.fragments_a > 20
    assert ends(best(dss, asked)) != ends(match)


def test_a_wrong_partner_scores_low_however_good_the_first_peptide(tmp_path):
    database = toy.database(tmp_path, [*toy.hosts(ALPHA), *toy.random_proteins(7, 600)])
    precursor, fragments = crosslink()
    noise = np.random.default_rng(1).uniform(150, 2500, 60)
    match = best(database, queries((precursor, [*fragments, *noise])))
    assert ALPHA in (match.peptide_a, match.peptide_b)
    assert match.strong_evidence > 30
    assert match.search_score < 5


@pytest.mark.parametrize("order", [1, -1])
def test_neighbours_do_not_overlap(tmp_path, order):
    database = toy.database(tmp_path, toy.hosts("".join((ALPHA, BETA)[::order])))
    match = best(database, queries(crosslink()))
    assert (match.kind, match.adjacent, match.overlapping) == ("crosslink", True, False)


def test_the_isotope_error_counts_from_the_precursor_in_the_file(dss):
    precursor, fragments = crosslink()
    assert best(dss, queries((precursor + 3 * CARBON_13, fragments), isotope_shift=-1)).isotope_error == 2


def test_a_decoy_is_no_neighbour_of_a_target_but_shares_its_protein():
    first = pd.DataFrame({"row": [0, 1], "protein": 0, "start": 1, "stop": 10, "decoy": False})
    related = relate(first, first.assign(start=10, stop=20, decoy=[False, True]))
    assert related[["row", "a_precedes"]].to_numpy().tolist() == [[0, True], [1, False]]
