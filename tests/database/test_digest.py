import re
from collections import Counter
from itertools import product

import numpy as np
import pytest
from pyteomics import mass, parser
from search import toy

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.decoys import with_decoys


def listed(database):
    """Sequence, mass, form record and linkability of every form."""
    letters, forms = np.array(Alphabet(database.chemistry).letters), database.forms
    return [
        ("".join(letters[forms.codes[form["offset"] :][: form["length"]]]), weight, form, number < forms.linkable)
        for number, (weight, form) in enumerate(zip(forms.masses, forms.records, strict=True))
    ]


def cleave(sequences, rule, missed, semi):
    variants = [*sequences, *(sequence[1:] for sequence in sequences if sequence[0] == "M")]
    found = set().union(*(parser.cleave(x, rule, missed, semi=semi, regex=True) for x in variants))
    return {peptide.replace("I", "L") for peptide in found if 4 <= len(peptide) <= 120}


@pytest.mark.parametrize(
    ("enzyme", "rule", "missed", "specificity"),
    [
        ("trypsin", r"[KR](?!P)", 2, "full"),
        ("Trypsin/P", r"[KR]", 1, "semi"),
        ("asp-n", r"\w(?=D)", 0, "full"),
        (["Lys-C", "Glu-C"], r"[KE](?!P)", 3, "full"),
        ("[FW]|{PG}", r"[FW](?![PG])", 1, "full"),
    ],
)
def test_targets_and_decoys_agree_with_pyteomics(tmp_path, enzyme, rule, missed, specificity):
    proteins = ["M" + toy.random_proteins(1, 1, 100)[0], *toy.random_proteins(2, 6, 100)]
    digestion = {"enzyme": enzyme, "missed_cleavages": missed, "specificity": specificity}
    database = toy.database(tmp_path, proteins, digestion=digestion | {"min_length": 4, "max_length": 120})
    found = {(sequence.replace("I", "L"), bool(form["decoy"])) for sequence, _, form, _ in listed(database)}
    targets = cleave(proteins, rule, missed, specificity == "semi")
    decoys = cleave(database.proteins["decoy_sequence"].tolist(), rule, missed, specificity == "semi") - targets
    assert found == {(peptide, False) for peptide in targets} | {(peptide, True) for peptide in decoys}


def test_length_limits_and_unspecific_cleavage(tmp_path):
    protein = "ACDEFGHKNPQSTVWY"
    database = toy.database(tmp_path, [protein], digestion={"enzyme": "unspecific", "min_length": 6, "max_length": 8})
    found = {sequence for sequence, _, form, _ in listed(database) if not form["decoy"]}
    assert found == {protein[start : start + length] for length in (6, 7, 8) for start in range(17 - length)}


def test_decoys_are_reversed_with_the_cleavage_residues_swapped():
    text = with_decoys(["MABCKDEFRGH", "ACD"], parse_enzyme(["trypsin"]))
    assert text.decoy_sequences() == ["MHRGFEKDCBA", "DCA"]


def test_every_occurrence_is_kept_and_i_equals_l(tmp_path):
    database = toy.database(tmp_path, ["AAKGGLDERSSRGGIDER", "TTTRGGLDER"])
    (form,) = [form for sequence, _, form, _ in listed(database) if re.fullmatch("GG[IL]DER", sequence)]
    offsets, proteins, starts, _ = database.occurrences
    span = slice(*offsets[form["peptide"] :][:2])
    assert list(zip(proteins[span], starts[span], strict=True)) == [(0, 4), (0, 13), (1, 5)]


@pytest.mark.parametrize("most", [0, 1, 3])
def test_every_placing_of_modifications_is_listed_once(tmp_path, most):
    modifications = {
        "fixed": ["Carbamidomethyl (C)"],
        "variable": ["Oxidation (M)", "Methyl (DEM)", "Acetyl (Protein N-term)", "Amidated (C-term)"],
        "max_variable": most,
    }
    digestion = {"missed_cleavages": 0}
    forms = listed(toy.database(tmp_path, ["ACMDEMK", "GGRAMCDK"], digestion=digestion, modifications=modifications))
    options = {"M": [0, 15.994915, 14.01565], "D": [0, 14.01565], "E": [0, 14.01565]}
    for peptide, n_terminus in (("ACMDEMK", [0, 42.010565]), ("AMCDK", [0])):
        placings = product(n_terminus, *(options.get(letter, [0]) for letter in peptide), [0, -0.984016])
        base = mass.fast_mass(peptide) + 57.021464
        expected = sorted(base + sum(placing) for placing in placings if np.count_nonzero(placing) <= most)
        assert sorted(weight for sequence, weight, _, _ in forms if sequence == peptide) == pytest.approx(expected)


@pytest.mark.parametrize("order", [1, -1])
def test_the_proteins_terminus_takes_its_own_fixed_modification(tmp_path, order):
    fixed = ["Acetyl (protein N-term)", "Dimethyl (N-term)"][::order]
    forms = listed(toy.database(tmp_path, ["AAAAGRSSSSGKTTTTGK"], modifications={"fixed": fixed}))
    added = {sequence: weight - mass.fast_mass(sequence) for sequence, weight, _, _ in forms}
    assert (added["AAAAGR"], added["SSSSGK"]) == pytest.approx((42.010565, 28.0313), abs=1e-5)


def test_a_residue_at_which_the_enzyme_cut_cannot_link(tmp_path):
    forms = listed(toy.database(tmp_path, ["AAAAGRVVVVGKFFFFGKEEEEGK"], modifications={"variable": []}))
    linkable = {sequence for sequence, _, form, can_link in forms if can_link and not form["decoy"]}
    assert {"AAAAGR", "VVVVGKFFFFGK", "EEEEGK"} <= linkable
    assert not {"VVVVGK", "FFFFGK"} & linkable


def test_both_parts_are_sorted_by_mass_and_decoys_balance_targets(tmp_path):
    database = toy.database(tmp_path, toy.random_proteins(3, 60))
    forms = database.forms
    assert all((np.diff(part) >= 0).all() for part in np.split(forms.masses, [forms.linkable]))
    decoys = Counter(forms.records["decoy"][: forms.linkable].tolist())
    assert decoys[True] == pytest.approx(decoys[False], rel=0.1)
