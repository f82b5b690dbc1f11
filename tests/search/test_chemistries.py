"""Links whose place depends on the enzymes, on I against L, on fixed modifications or on labels."""

import json

import pandas as pd
import pytest
from pyteomics import mass
from search import toy
from search.toy import ALPHA, BETA, DSS, best, ends, hosts, ions, queries, weight

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.database.build import build_database
from xlinkflow.database.store import Database
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.engine import Searcher
from xlinkflow.study.sections.chemistry import LinkerDefinition, resolve_chemistry
from xlinkflow.study.sections.search import Search

ALKYL, ACETYL, HEAVY_K, NITROGEN_15 = 57.021464, 42.010565, 8.014199, 0.997035


def linked(a, site_a, b, site_b, linker=DSS, on_a=None, on_b=None, series="by"):
    """`on_a` and `on_b` map residues to further masses."""
    on_a, on_b = on_a or {}, on_b or {}
    total = weight(a) + weight(b) + sum(on_a.values()) + sum(on_b.values()) + linker
    fragments = []
    for peptide, site, added in ((a, site_a, on_a), (b, site_b, on_b)):
        rest = total - weight(peptide) - sum(added.values())
        fragments += ions(peptide, added | {site: added.get(site, 0) + rest}, series)
    return total, fragments


def side_of(match, peptide):
    side = "a" if match.peptide_a == peptide else "b"
    return {name: getattr(match, f"{name}_{side}") for name in ("peptide", "site", "proteins", "mods", "label")}


@pytest.mark.parametrize(
    ("enzyme", "peptide", "site", "free", "cut"),
    [
        (["trypsin", "Asp-N"], "AVSLSGKTFEQNK", 13, "MGGR{}DGGR", "MGGR{}AGGR"),
        (["Lys-N", "Arg-C"], "KVSLSGATFEQNR", 1, "MGGR{}GGR", "MGGA{}GGR"),
    ],
)
def test_an_outer_residue_links_only_where_another_enzyme_made_the_cut(tmp_path, enzyme, peptide, site, free, cut):
    proteins = [cut.format(peptide), free.format(peptide), *hosts(BETA + "A")[1:], f"MAAR{BETA}DAAR"]
    db = toy.database(tmp_path, proteins, digestion={"enzyme": enzyme})
    found = side_of(best(db, queries(linked(peptide, site, BETA, 6))), peptide)
    assert (found["peptide"], found["site"], found["proteins"]) == (peptide, site, "P1")


@pytest.mark.parametrize("order", [1, -1])
def test_a_linker_that_takes_leucine_does_not_take_isoleucine(tmp_path, order):
    spellings = ["AVDISGATFEQNIR", "AVDLSGATFEQNIR", "AVDLSGATFEQNLR"][::order]
    linker = {"name": "photo", "formula": "C-1H-4", "sites": ["L", "K"]}
    db = toy.database(tmp_path, hosts(*spellings, BETA), [LinkerDefinition(**linker)])
    match = best(db, queries(linked("AVDLSGATFEQNIR", 4, BETA, 6, -16.0313)))
    side = "b" if match.peptide_a == BETA else "a"
    assert (getattr(match, f"peptide_{side}")[3], getattr(match, f"site_{side}")) == ("L", 4)
    assert getattr(match, f"proteins_{side}") == ("P1;P2" if order == 1 else "P0;P1")


def test_a_label_on_leucine_tells_it_from_isoleucine(tmp_path):
    twin = ALPHA.replace("L", "I")
    db = toy.database(tmp_path, hosts(twin, ALPHA, "GYETVKDSVPHR"), modifications={"fixed": ["Label:2H(3) (L)"]})
    for peptide, added, protein in ((twin, {}, "P0"), (ALPHA, {4: 3.01883}, "P1")):
        match = best(db, queries(linked(peptide, 7, "GYETVKDSVPHR", 6, on_a=added)))
        assert (side_of(match, peptide)["peptide"], side_of(match, peptide)["proteins"]) == (peptide, protein)


@pytest.mark.parametrize("sites", ["C, K", "K, C"])
def test_one_end_takes_a_bare_lysine_and_cysteine_in_place_of_its_alkylation(tmp_path, sites):
    a, b = "AVCLSGKTFEQNWR", "GYECLDKSIPHR"
    db = toy.database(tmp_path, hosts(a, b), [LinkerDefinition(name="DEB", formula="C4H6O2", sites=sites)])
    for site_a in (3, 7):
        for site_b in (4, 7):
            on_a, on_b = ({} if site == own else {own: ALKYL} for site, own in ((site_a, 3), (site_b, 4)))
            match = best(db, queries(linked(a, site_a, b, site_b, 86.036779, on_a, on_b)))
            assert ends(match) == {(a, site_a), (b, site_b)} and abs(match.precursor_ppm) < 0.1
            assert [entry[0] for entry in json.loads(side_of(match, a)["mods"])] == list(on_a)


@pytest.mark.parametrize("label", ["Label:13C(6)15N(2)", "[13C]6C-6[15N]2N-2", "+8.0142", "8.01"])
def test_a_label_stays_under_a_link_and_under_a_modification(tmp_path, label):
    a, heavy = "AVKLSGKTFEQNWR", 8.01 if label == "8.01" else HEAVY_K
    modifications = {"fixed": [f"{label} (K)"], "variable": ["Acetyl (K)"]}
    db = toy.database(tmp_path, hosts(a, BETA), modifications=modifications)
    asked = queries(linked(a, 7, BETA, 6, DSS, {3: heavy + ACETYL, 7: heavy}, {6: heavy}))
    match = best(db, asked)
    assert ends(match) == {(a, 7), (BETA, 6)} and (match.isotope_error, round(match.precursor_ppm)) == (0, 0)
    assert [entry[:2] for entry in json.loads(side_of(match, a)["mods"])] == [[3, label], [3, "Acetyl"], [7, label]]


def built(tmp_path, sequences, **chemistry):
    proteins = pd.DataFrame({"accession": [f"P{n}" for n in range(len(sequences))], "sequence": sequences})
    build_database(proteins, resolve_chemistry(["DSS"], **chemistry), tmp_path)
    return Database(tmp_path)


def nitrogen(peptide, label):
    added = {at: NITROGEN_15 * mass.std_aa_comp[letter]["N"] * (label == "15N") for at, letter in enumerate(peptide, 1)}
    return added | {at: added[at] + ALKYL for at, letter in enumerate(peptide, 1) if letter == "C"}


@pytest.mark.parametrize("b", [BETA, "AVCLSGKTFEQNWR"])
def test_each_peptide_of_a_mixture_is_light_or_heavy_and_reagents_stay_light(tmp_path, b):
    a, site_b = "AVCLSGKTFEQNWR", b.index("K") + 1
    db = built(tmp_path / "index", hosts(a, BETA), labels=["14N", "15N"])
    for labels in (("none", "none"), ("none", "15N"), ("15N", "15N")):
        asked = queries(linked(a, 7, b, site_b, DSS, nitrogen(a, labels[0]), nitrogen(b, labels[1])))
        matches = Searcher(db, Search()).search(asked)
        (match,) = matches.itertuples()
        assert {(match.peptide_a, match.label_a), (match.peptide_b, match.label_b)} == {(a, labels[0]), (b, labels[1])}
        assert (match.isotope_error, round(match.precursor_ppm)) == (0, 0)
        assert annotate_matches(matches, asked, db.chemistry, Search())["peak"].nunique() > 0.9 * len(asked.peaks.mz)


def test_c_and_z_ions_of_a_heavy_peptide_move_a_heavy_nitrogen(tmp_path):
    db = built(tmp_path / "index", hosts(ALPHA, BETA), labels=["15N"])
    added = nitrogen(ALPHA, "15N"), nitrogen(BETA, "15N")
    total, c_ions = linked(ALPHA, 7, BETA, 6, DSS, *added, series="c")
    _, z_ions = linked(ALPHA, 7, BETA, 6, DSS, *added, series="z")
    fragments = [ion + NITROGEN_15 for ion in c_ions] + [ion - NITROGEN_15 for ion in z_ions]
    match = best(db, queries((total, fragments), activation=Activation.ETD))
    assert ends(match) == {(ALPHA, 7), (BETA, 6)} and match.explained_intensity > 0.9


def test_runs_with_their_own_enzyme_share_the_decoy_proteins(tmp_path):
    proteins = ["MSTAAEGYTLKDSIPHEAVDLSGKTFQNWEGGK", *toy.random_proteins(0, 5)]
    own, study = built(tmp_path / "own", proteins, run_enzyme="Glu-C"), built(tmp_path / "study", proteins)
    assert own.proteins["decoy_sequence"].equals(study.proteins["decoy_sequence"])
    match = best(own, queries(linked("GYTLKDSIPHE", 5, "AVDLSGKTFQNWE", 7)))
    assert ends(match) == {("GYTLKDSIPHE", 5), ("AVDLSGKTFQNWE", 7)}
