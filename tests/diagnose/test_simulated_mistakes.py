"""Simulated spectra, whose settings are known, searched under a wrong one."""

import pytest

from xlinkflow import Database, RunFiles, Searcher, build_database, load_queries, read_fasta, read_spectra
from xlinkflow.diagnose.step import diagnose, find_linker
from xlinkflow.diagnose.trials import changed
from xlinkflow.errors import InputError
from xlinkflow.simulate.settings import Mixture, Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import LinkerDefinition, resolve_chemistry, resolve_linkers

SMALL = {"runs": 1, "spectra_per_run": 120, "format": "mgf", "proteins": 4, "absent_proteins": 2}
FEW_PRESETS = ["DSS", "DSS-d12", "ADH", "DSSO", "EDC"]
NONE = dict.fromkeys(Mixture.model_fields, 0)


class Simulated:
    def __init__(self, folder, **settings):
        simulate_study(folder, Simulation(**SMALL | {"offset_ppm": 0, "drift_ppm": 0} | settings))
        read_spectra(folder / "control_1.mgf", folder / "store")
        self.folder, self.runs = folder, {"run": RunFiles(folder / "store")}
        self.proteins = read_fasta([folder / "proteins.fasta"])[0]

    def diagnosed(self, folder, changes, proteins=None):
        """The suggested changes, and the findings as one text."""
        study = changed(Study(linkers=["DSS"]), changes)
        proteins = self.proteins if proteins is None else proteins
        build_database(
            proteins, resolve_chemistry(study.linkers, study.digestion, study.modifications), folder / "index"
        )
        [queries] = load_queries(self.runs["run"], study.search)
        matches = Searcher(Database(folder / "index"), study.search).search(queries).assign(run="run")
        figures = diagnose(study, self.runs, matches, len(queries.spectra), proteins, folder).figures
        return {one["key"]: one["value"] for one in figures["suggestions"]}, " ".join(figures["findings"])

    def linkers(self):
        return find_linker(Study(), self.runs, self.proteins, self.folder).figures["linkers"]


@pytest.fixture(autouse=True)
def few_presets(monkeypatch):
    """A trial of each of the others would only make these tests slow."""
    monkeypatch.setattr("xlinkflow.diagnose.candidates.distinct_presets", lambda: FEW_PRESETS)


@pytest.fixture(scope="module")
def dss(tmp_path_factory):
    return Simulated(tmp_path_factory.mktemp("dss"))


def test_right_settings_draw_no_word(dss, tmp_path):
    assert dss.diagnosed(tmp_path, {}) == ({}, "")


@pytest.mark.parametrize(
    ("key", "wrong", "right"),
    [
        ("linkers", ["ADH"], ["DSS"]),
        ("modifications.fixed", [], ["Carbamidomethyl (C)"]),
        ("modifications.fixed", ["Methylthio (C)"], ["Carbamidomethyl (C)"]),
        ("digestion.enzyme", "Glu-C", "trypsin"),
    ],
)
def test_one_wrong_setting_draws_its_cure_and_no_other(dss, tmp_path, key, wrong, right):
    assert dss.diagnosed(tmp_path, {key: wrong}) == ({key: right}, "")


def test_adh_is_told_from_dss_which_weighs_nearly_the_same(tmp_path):
    assert Simulated(tmp_path, linkers=["ADH"]).diagnosed(tmp_path, {})[0] == {"linkers": ["ADH"]}


def test_the_heavy_twin_is_added_to_the_light_linker(tmp_path):
    mixed = Simulated(tmp_path, linkers=["DSS", "DSS-d12"])
    assert mixed.diagnosed(tmp_path, {})[0] == {"linkers": ["DSS", "DSS-d12"]}
    assert sorted(mixed.linkers()) == ["DSS", "DSS-d12"]


def test_a_linker_that_is_no_preset_is_weighed(tmp_path, monkeypatch):
    own = LinkerDefinition(name="own", mass=301.1234, sites=["amine"], mono_links={"H2O": 319.134})
    monkeypatch.setattr("xlinkflow.simulate.study.find_linkers", lambda name: resolve_linkers([own]))
    [found] = Simulated(tmp_path).linkers()
    assert found["mass"] == pytest.approx(301.1234, abs=0.003) and found["sites"] == ["amine"]


def test_crosslinks_alone_show_their_linker(tmp_path):
    enriched = Simulated(tmp_path, linkers=["DSSO"], mixture=NONE | {"self_link": 1, "between_link": 1})
    assert enriched.linkers() == ["DSSO"]


def test_a_tolerance_below_the_mass_error_is_widened(tmp_path):
    off = Simulated(tmp_path, offset_ppm=6)
    cure, _ = off.diagnosed(tmp_path, {"search.precursor_tolerance": "2 ppm"})
    assert list(cure) == ["search.precursor_tolerance"] and float(cure["search.precursor_tolerance"].split()[0]) > 8


def test_ion_trap_spectra_get_a_tolerance_in_daltons(tmp_path):
    cure, _ = Simulated(tmp_path, ion_trap=True).diagnosed(tmp_path, {})
    assert cure == {"search.fragment_tolerance": "0.4 Da"}


def test_electron_transfer_is_seen_in_a_file_that_does_not_state_it(tmp_path):
    assert Simulated(tmp_path, activation="ETD").diagnosed(tmp_path, {})[0] == {"search.fragmentation": "ETD"}


def test_the_proteins_of_another_sample_are_named_as_the_cause(dss, tmp_path):
    cure, said = dss.diagnosed(tmp_path, {}, Simulated(tmp_path, seed=2).proteins)
    assert not cure and "FASTA file does not seem to be of this sample" in said and "Ruled out" in said


def test_an_unlinked_sample_shows_no_linker_and_stops_auto(tmp_path):
    plain = Simulated(tmp_path, mixture=NONE | {"linear": 1})
    cure, said = plain.diagnosed(tmp_path, {})
    assert not cure and "show no linker" in said
    with pytest.raises(InputError, match=r"(?s)do not settle the linker.*show no linker.*Name the linker"):
        plain.linkers()
