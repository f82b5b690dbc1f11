import re

import pytest
from pydantic import ValidationError

from xlinkflow.chemistry.linkers import find_linkers, presets
from xlinkflow.chemistry.sites import Site
from xlinkflow.errors import InputError
from xlinkflow.study.sections.chemistry import Digestion, LinkerDefinition, Modifications, resolve_linkers

# From Unimod, XLMOD and the reagents' papers.
MASSES = {
    "DSS BS3": 138.06808,
    "BS2G DSG": 96.02113,
    "DSS-d12": 150.14340,
    "BS3-d4 DSS-d4": 142.09319,
    "DSP DTSSP": 173.98092,
    "EGS sulfo-EGS": 226.04774,
    "BS(PEG)5": 302.13655,
    "BDP-NHP": 1145.46993,  # two stumps of 197.03242 and a reporter of 751.40508
    "LC-SDA sulfo-LC-SDA": 195.12593,
    "photo-leucine": -16.0313,
    "SMCC sulfo-SMCC": 219.08954,
    "SIA": 39.99491,
    "SIAB sulfo-SIAB": 159.03203,
    "SBAP": 111.03203,
    "BMSO-closed": 438.12092,
    "BMSO-open": 474.14205,
    "DSSO": 158.00377,
    "DSBU BuUrBu": 196.08479,
    "DSBSO": 308.03883,
    "CDI": 25.97926,
    "PhoX DSPP": 209.97181,
    "EDC DMTMM": -18.01056,
    "ADH": 138.09055,
    "PDH": 152.10620,
    "DHSO": 186.05753,
    "SDA sulfo-SDA": 82.04186,
    "BMOE": 220.04841,
    "disulfide": -2.01565,
    "formaldehyde-24": 24.0,
    "formaldehyde-12": 12.0,
}


def test_every_preset_has_its_published_mass():
    expected = {name: mass for names, mass in MASSES.items() for name in names.split()}
    assert {name: linker.mass for name, linker in presets().items()} == pytest.approx(expected, abs=1e-5)


def test_mono_links_and_stubs():
    (dsso,) = find_linkers("dsso")
    assert dsso.mono_links == pytest.approx({"H2O": 176.01433, "NH3": 175.03031, "Tris": 279.07766}, abs=1e-5)
    assert dsso.stubs == pytest.approx({"A": 54.01056, "T": 85.98264, "S": 103.99320}, abs=1e-5)


@pytest.mark.parametrize(
    "name",
    [
        "DSSO",
        "DSBU",
        "DSBSO",
        "CDI",
        "DHSO",
        "SDA",
        "disulfide",
        "formaldehyde-24",
        "BDP-NHP",
        "BMSO-closed",
        "BMSO-open",
    ],
)
def test_two_stubs_make_up_the_linker(name):
    linker = presets()[name]
    assert min(abs(a + b - linker.mass) for a in linker.stubs.values() for b in linker.stubs.values()) < 1e-6


def test_every_preset_is_documented(repository):
    page = (repository / "docs" / "linkers.md").read_text(encoding="utf-8")
    for name, linker in presets().items():
        assert re.search(rf"^\|[^|]*\b{re.escape(name)}\b.*\| {linker.mass:.5f} \|", page, re.MULTILINE), name


def test_a_wrong_name_gets_the_near_ones():
    with pytest.raises(InputError, match=r"Did you mean .*DSSO"):
        find_linkers("DSSOO")


def test_a_group_names_several():
    assert [linker.mass for linker in find_linkers("Formaldehyde")] == [24, 12]


def test_a_definition_with_two_different_ends():
    own = LinkerDefinition(name="mine", mass=-2.5, sites=["sulfhydryl", "DE, C-term"], stubs=["C2", 3.5])
    (linker,) = resolve_linkers([own])
    assert [end.sites for end in linker.ends] == [(Site("C"),), (Site("D"), Site("E"), Site("", "C"))]
    assert (linker.mass, linker.stubs) == (-2.5, {"C2": 24, "3.5": 3.5})


@pytest.mark.parametrize(
    ("given", "count"), [({}, 3), ({"minor_sites": []}, 0), ({"minor_sites": ""}, 0), ({"sites": "K"}, 0)]
)
def test_a_presets_minor_sites_can_be_taken_away_and_a_record_keeps_the_choice(given, count):
    own = LinkerDefinition(name="BS3", **given)
    for definition in (own, LinkerDefinition(**own.model_dump())):
        assert [len(end.minor_sites) for end in definition.resolve()[0].ends] == [count, count]


def test_a_preset_with_changes():
    (linker,) = resolve_linkers([LinkerDefinition(name="bs3", minor_sites="STY", max_distance=26)])
    assert (linker.name, linker.max_distance, len(linker.mono_links)) == ("BS3", 26, 3)
    assert linker.ends[1].minor_sites == (Site("S"), Site("T"), Site("Y"))


@pytest.mark.parametrize(
    ("section", "settings", "message"),
    [
        (LinkerDefinition, {"name": "mine", "mass": 1}, "has no sites"),
        (LinkerDefinition, {"name": "mine", "mass": 1, "formula": "C", "sites": "K"}, "Keep one"),
        (LinkerDefinition, {"name": "mine", "sites": "K"}, "no known linker"),
        (LinkerDefinition, {"name": "DSS", "stubs": list(range(9))}, "at most 8"),
        (Digestion, {"enzyme": "tripsin"}, "Did you mean trypsin"),
        (Digestion, {"min_length": 9, "max_length": 8}, "exceeds"),
        (Modifications, {"fixed": ["Methyl (K)", "Acetyl (KS)"]}, "share the site K"),
    ],
)
def test_mistakes_are_named(section, settings, message):
    with pytest.raises(ValidationError, match=message):
        section(**settings)


def test_one_name_cannot_mean_two_linkers():
    with pytest.raises(InputError, match="its own name"):
        resolve_linkers(["DSS", LinkerDefinition(name="DSS", minor_sites="S")])
