"""The steps on other people's spectra."""

from dataclasses import replace

import pandas as pd
import pytest
import yaml

from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.mass_range.step import narrow_mass_range
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.engine import Searcher
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search


def prepared(case, folder, run=0):
    """One run of the case and its search settings. The database is in `folder / "database"`."""
    study = yaml.safe_load((case / "study.yaml").read_text())
    proteins, _ = read_fasta([case / name for name in study["fasta"]])
    build_database(proteins, resolve_chemistry(study["linkers"], Digestion(), Modifications()), folder / "database")
    read_spectra(case / study["spectra"][run], folder / "store")
    return RunFiles(folder / "store"), Search(**study["search"])


def calibrated(files, folder, search):
    record = calibrate(
        files, folder / "database", folder / "calibration", "forest", Calibration(), search, Precursors()
    )
    return replace(files, calibration=folder / "calibration"), record


def matches_of(files, folder, search):
    searcher = Searcher(Database(folder / "database"), search)
    return pd.concat([searcher.search(queries) for queries in load_queries(files, search)])


def test_the_mass_range_saves_a_quarter_and_keeps_the_matches(shared, tmp_path):
    case = shared / "data/ecoli_bs3_lcms"
    files, search = prepared(case, tmp_path)
    files, record = calibrated(files, tmp_path, search)
    assert record.figures["precursor"]["after"]["median_abs_ppm"] < 1.2
    assert record.figures["precursor"]["before"]["median_abs_ppm"] > 5
    record = narrow_mass_range(files, tmp_path / "range", "ms1", Precursors(), search.max_isotope_error)
    assert record.figures["share_saved"] >= 0.24

    reference = pd.read_csv(case / "reference.tsv", sep="\t").spectrum_index

    def crosslinks(files):
        matches = matches_of(files, tmp_path, search)
        matches = matches[(matches.decoy == "TT") & matches.spectrum_index.isin(reference)]
        return {(row.spectrum_index, frozenset({row.peptide_a, row.peptide_b})) for row in matches.itertuples()}

    whole, narrowed = crosslinks(files), crosslinks(replace(files, mass_range=tmp_path / "range"))
    assert len(whole) > 0.9 * len(reference)
    assert len(whole & narrowed) >= 0.97 * len(whole)


@pytest.mark.parametrize("run", [0, 1])
def test_on_real_runs_matches_stay_and_calibration_narrows_the_error_or_declines(shared, tmp_path, run):
    files, search = prepared(shared / "data/bsa_unlinked", tmp_path, run)
    raw = matches_of(files, tmp_path, search).set_index("spectrum_index")
    # Beyond 5 ppm lie deamidated peptides, which pass for the second isotope peak of the plain ones.
    raw = raw[(raw.decoy == "T") & (raw.proteins_a == "P02769") & (raw.precursor_ppm.abs() < 5)]
    raw = raw.nlargest(30, "search_score")
    assert len(raw) == 30

    files = replace(files, precursors=tmp_path / "precursors", mass_range=tmp_path / "range", features=tmp_path / "f")
    find_features(files, files.features, "hills", Precursors())
    correct_precursors(files, files.precursors, "openms", Precursors())
    narrow_mass_range(files, files.mass_range, "ms1", Precursors(), search.max_isotope_error)
    with_calibration, record = calibrated(files, tmp_path, search)
    before, after = (
        matches_of(each, tmp_path, search).set_index("spectrum_index").reindex(raw.index)
        for each in (files, with_calibration)
    )
    assert after.peptide_a.tolist() == raw.peptide_a.tolist()
    if record.figures["precursor"]["model"] == "none":
        assert after.precursor_mz.tolist() == before.precursor_mz.tolist()
    else:
        assert after.precursor_ppm.abs().median() < before.precursor_ppm.abs().median()
