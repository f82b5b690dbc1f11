"""Validation of what the real search finds in simulated spectra."""

import re

import pandas as pd
import pytest

from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.columns import FEATURES
from xlinkflow.search.engine import Searcher
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.search import Search
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.study.sheets.read import read_samples
from xlinkflow.validate.files import RESULT_FILES
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import validate_matches


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    simulate_study(folder, Simulation(runs=2, spectra_per_run=500, format="mgf", offset_ppm=0))
    proteins, _ = read_fasta([folder / "proteins.fasta"])
    build_database(proteins, resolve_chemistry(["DSS"], Digestion(), Modifications()), folder / "index")
    database, (runs, _) = Database(folder / "index"), read_samples(folder / "samples.tsv")
    searcher, matches = Searcher(database, Search()), []
    for run in runs:
        read_spectra(run.path, folder / run.name)
        batches = load_queries(RunFiles(folder / run.name), Search())
        matches += [searcher.search(batch).assign(run=run.name) for batch in batches]
    write_results(validate_matches(pd.concat(matches), database.proteins, runs, Fdr(), Statistics()), folder)
    return folder


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False)


def test_accepted_matches_are_the_simulated_ones(folder):
    truth, keys = read(folder / "spectra_truth.tsv"), ["run", "spectrum_index"]
    for name, kinds in {"csms": "self_link|between_link", "psms": "linear|monolink|looplink"}.items():
        found = read(folder / f"{name}.tsv").merge(truth, on=keys, suffixes=("", "_true"))
        found = found.filter(regex="^peptide_[ab]").apply(lambda column: column.str.replace("I", "L"))
        right = [{r.peptide_a, r.peptide_b} == {r.peptide_a_true, r.peptide_b_true} for r in found.itertuples()]
        assert sum(right) > 0.7 * truth.kind.str.fullmatch(kinds).sum()
        assert sum(right) > 0.97 * len(right)


def test_every_column_is_documented(folder, repository):
    documented = set(re.findall(r"`(\w+)`", (repository / "docs" / "tables.md").read_text(encoding="utf-8")))
    written = {column for name in RESULT_FILES if name.endswith(".tsv") for column in read(folder / name).columns}
    assert {re.sub("_b$", "_a", column) for column in written - set(FEATURES)} - documented == set()
