import subprocess
import sys

import pyopenms
import pytest

from xlinkflow.chemistry import masses
from xlinkflow.chemistry.formulas import RESIDUE_LETTERS, formula_mass, peptide_mass
from xlinkflow.chemistry.linkers import presets
from xlinkflow.chemistry.modifications import parse_modification
from xlinkflow.chemistry.sites import Site, parse_sites
from xlinkflow.chemistry.tolerance import Tolerance
from xlinkflow.errors import InputError

ELECTRON, HYDROGEN_BINDING = 5.4857991e-4, 1.46e-8


@pytest.mark.parametrize("letter", RESIDUE_LETTERS)
def test_residues_agree_with_pyopenms(letter):
    expected = pyopenms.AASequence.fromString(f"G{letter}K").getMonoWeight()
    assert peptide_mass(f"G{letter}K") == pytest.approx(expected, abs=3e-6)


def test_atoms_agree_with_pyopenms():
    isotopes = {"D": "(2)H", "[2H]": "(2)H", "[13C]": "(13)C", "[15N]": "(15)N", "[18O]": "(18)O"}
    plain = {symbol: symbol for symbol in ("H", "C", "N", "O", "F", "Na", "P", "S", "Cl", "K", "Zn", "Br", "I")}
    for ours, theirs in (plain | isotopes).items():
        assert formula_mass(ours) == pytest.approx(pyopenms.EmpiricalFormula(theirs).getMonoWeight(), abs=1e-5)


def test_the_kernels_constants_are_the_masses_of_their_formulas():
    constants = {"H": masses.HYDROGEN, "H2O": masses.WATER, "NH3": masses.AMMONIA, "CO": masses.CARBON_MONOXIDE}
    constants |= {"[13C]C-1": masses.ISOTOPE_SPACING, "[18O]O-1": masses.OXYGEN_18_SHIFT}
    assert {formula: formula_mass(formula) for formula in constants} == constants
    assert pytest.approx(formula_mass("H") - ELECTRON + HYDROGEN_BINDING, abs=1e-9) == masses.PROTON


def test_jobs_that_weigh_nothing_do_not_import_pyteomics():
    code = "import sys, xlinkflow.study.load, xlinkflow.spectra.read; sys.exit('pyteomics' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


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
        (formula_mass, "(CH2)4", "cannot read the formula"),
        (parse_modification, "Ac (K)", "no Unimod name, formula or mass"),
        (parse_modification, "Oxidaton (M)", "Did you mean Oxidation"),
        (parse_modification, "Oxidation", "names no sites"),
        (parse_sites, "lysin", "cannot read the sites"),
        (parse_sites, "K+", "cannot read the sites"),
        (Tolerance.parse, "10", "its unit"),
        (Tolerance.parse, "0 ppm", "positive"),
    ],
)
def test_mistakes_are_named(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)
