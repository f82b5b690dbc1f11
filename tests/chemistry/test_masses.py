import pytest
from pyteomics import mass

from xlinkflow.chemistry.linkers import presets
from xlinkflow.chemistry.masses import ELEMENTS, RESIDUES, formula_mass, peptide_mass
from xlinkflow.chemistry.modifications import parse_modification
from xlinkflow.chemistry.sites import Site, parse_sites
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.errors import InputError


def test_residues_and_elements_agree_with_pyteomics():
    assert pytest.approx({letter: mass.std_aa_mass[letter] for letter in RESIDUES}, abs=1e-6) == RESIDUES
    isotopes = {"D": ("H", 2), "2H": ("H", 2), "13C": ("C", 13), "15N": ("N", 15), "18O": ("O", 18)}
    for symbol, value in ELEMENTS.items():
        element, isotope = isotopes.get(symbol, (symbol, 0))
        assert value == pytest.approx(mass.nist_mass[element][isotope][0], abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("C8H10O2", 138.06808), ("H-2O-1", -18.010565), ("H(2) C(2) O", 42.010565), ("[13C]6C-6", 6.020129), ("", 0)],
)
def test_formulas(formula, expected):
    assert formula_mass(formula) == pytest.approx(expected, abs=1e-6)


def test_the_published_crosslink_weighs_what_it_should():
    alkylated = peptide_mass("CCTKPESER") + 2 * parse_modification("Carbamidomethyl (C)").mass
    assert alkylated + peptide_mass("EKVLTSSAR") + presets()["DSS"].mass == pytest.approx(2293.105, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "name", "added", "sites"),
    [
        ("oxidation (M)", "Oxidation", 15.994915, [Site("M")]),
        ("UNIMOD:21 (STY)", "Phospho", 79.966331, [Site("S"), Site("T"), Site("Y")]),
        ("Acetyl (Protein N-term)", "Acetyl", 42.010565, [Site("", "N", True)]),
        ("Gln->pyro-Glu (N-term Q)", "Gln->pyro-Glu", -17.026549, [Site("Q", "N")]),
        ("Label:13C(6) (K, R)", "Label:13C(6)", 6.020129, [Site("K"), Site("R")]),
        ("CH2 (C-term)", "CH2", 14.01565, [Site("", "C")]),
        ("-1,5 (K)", "-1,5", -1.5, [Site("K")]),
    ],
)
def test_modifications(text, name, added, sites):
    modification = parse_modification(text)
    assert (modification.name, list(modification.sites)) == (name, sites)
    assert modification.mass == pytest.approx(added, abs=1e-6)


@pytest.mark.parametrize(("text", "expected"), [("10ppm", "10 ppm"), ("0,3 da", "0.3 Da"), ("20 mmu", "0.02 Da")])
def test_tolerances(text, expected):
    assert str(Tolerance.parse(text)) == expected


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (formula_mass, "C2Xx", "at 'Xx'"),
        (parse_modification, "Oxidaton (M)", "Did you mean Oxidation"),
        (parse_modification, "Oxidation", "names no sites"),
        (parse_sites, "lysine", "cannot read the sites"),
        (parse_sites, "K+", "cannot read the sites"),
        (Tolerance.parse, "10", "its unit"),
        (Tolerance.parse, "0 ppm", "positive"),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
