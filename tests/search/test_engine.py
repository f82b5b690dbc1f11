"""Whole runs of simulated spectra."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyopenms import AASequence
from search import toy

from xlinkflow.chemistry.linkers import presets
from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.errors import InputError
from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.columns import FEATURES
from xlinkflow.search.engine import Searcher
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.load import load_study
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.study.sections.search import Search

WATER = 18.010565


def simulated(folder, block_size=1 << 18, **settings):
    study = load_study(simulate_study(folder, Simulation(runs=1, format="mgf", offset_ppm=0, **settings)))
    chemistry = resolve_chemistry(study.linkers, study.digestion, study.modifications)
    build_database(read_fasta(study.fasta)[0], chemistry, folder / "index", block_size=block_size)
    read_spectra(*folder.rglob("*.mgf"), folder / "store")
    (queries,) = load_queries(RunFiles(folder / "store"), Search())
    return Database(folder / "index"), queries, pd.read_csv(folder / "truth.tsv", sep="\t")


def pairs(table):
    rows = zip(table["spectrum_index"], table["peptide_a"], table["peptide_b"], strict=True)
    return {(index, *sorted(peptide.replace("I", "L") for peptide in pair)) for index, *pair in rows}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("run"), block_size=2000, spectra_per_run=200, absent_proteins=60)


@pytest.fixture(scope="module")
def usual(run):
    return Searcher(run[0], Search()).search(run[1])


@pytest.mark.parametrize("linker", presets())
def test_each_preset_recovers_its_links(tmp_path, linker):
    settings = {"spectra_per_run": 60, "absent_proteins": 5, "signal_to_noise": 15, "weak_partners": 0}
    database, queries, truth = simulated(tmp_path, linkers=[linker], **settings)
    matches = Searcher(database, Search()).search(queries)
    confident = pairs(matches[(matches["kind"] == "crosslink") & (matches["search_score"] > 8)])
    assert len(confident & pairs(truth)) >= 0.75 * len(truth) > 10
    assert len(confident - pairs(truth)) <= 1


def test_the_fast_search_misses_little_of_the_exhaustive_one(run, usual):
    database, queries, truth = run
    everything = Searcher(database, Search(exhaustive=True)).search(queries)
    confident = pairs(everything[(everything["kind"] == "crosslink") & (everything["search_score"] > 5)])
    assert len(confident) > 0.7 * len(truth)
    assert len(confident & pairs(usual)) >= 0.98 * len(confident)
    assert pairs(everything) != pairs(usual)


@pytest.mark.parametrize("options", [{"threads": 3}, {"memory_mb": 1}, {"memory_mb": 1, "threads": 2}])
def test_threads_and_partitions_change_nothing(run, usual, options):
    searcher = Searcher(run[0], Search(), **options)
    pd.testing.assert_frame_equal(searcher.search(run[1]), usual, check_exact=True)
    assert (searcher.record().figures["index_partitions"] > 3) == ("memory_mb" in options)


@pytest.mark.parametrize("batches", [0, 1, 3])
def test_batches_come_back_in_order(run, usual, batches):
    database, queries, _ = run
    parts = [np.arange(40) + 40 * number for number in range(batches)]
    asked = [replace(queries, spectra=queries.spectra.iloc[rows], peaks=queries.peaks.take(rows)) for rows in parts]
    found = list(Searcher(database, Search(), threads=2).search_all(iter(asked)))
    assert [id(batch) for batch, _ in found] == list(map(id, asked))
    for batch, matches in found:
        assert pairs(matches) == pairs(usual[usual["spectrum_index"].isin(batch.spectra["spectrum_index"])])


def test_a_spectrum_does_not_depend_on_those_before_it(run, usual):
    database, queries, _ = run
    order = np.arange(len(queries.spectra))[::-1]
    backwards = replace(queries, spectra=queries.spectra.iloc[order], peaks=queries.peaks.take(order))
    found = Searcher(database, Search()).search(backwards).iloc[::-1].reset_index(drop=True)
    pd.testing.assert_frame_equal(found, usual, check_exact=True)


@pytest.mark.parametrize(
    "setting",
    [{"top_peptides": 1}, {"first_peptide_cutoff": 1}, {"second_peptide_cutoff": 1}, {"precursor_tolerance": "1 ppm"}],
)
def test_narrower_settings_try_fewer_explanations(run, usual, setting):
    narrow = Searcher(run[0], Search(**setting)).search(run[1])
    assert pairs(usual) - pairs(narrow)
    assert narrow["total_evidence"].sum() < usual["total_evidence"].sum()


def test_features_are_finite(usual):
    assert np.isfinite(usual[list(FEATURES)].to_numpy()).all()
    singles = usual[usual["kind"] == "linear"]
    assert (singles["total_evidence"] == singles["weak_evidence"]).all()


def calculated_ions(match, side, other):
    """The neutral mass of each b and y ion of one peptide of a DSS link, by pyopenms."""

    def residues(side):
        masses = [AASequence.fromString(x).getMonoWeight() - WATER for x in match[f"peptide_{side}"]]
        for position, name, *_ in json.loads(match[f"mods_{side}"]):
            masses[position - 1] += {"Carbamidomethyl": 57.021464, "Oxidation": 15.994915}[name]
        return np.array(masses)

    masses = residues(side)
    masses[match[f"site_{side}"] - 1] += residues(other).sum() + WATER + toy.DSS
    ions = {("b", size): masses[:size].sum() for size in range(1, len(masses))}
    return ions | {("y", size): masses[-size:].sum() + WATER for size in range(1, len(masses))}


def test_fragments_are_those_that_a_plain_calculation_finds(run, usual):
    database, queries, _ = run
    links = usual[(usual["kind"] == "crosslink") & (usual["search_score"] > 5) & ~usual["same_peptide"]]
    annotated = annotate_matches(links, queries, database.chemistry, Search()).query("primary and series != 'P'")
    visible = missed = 0
    for _, match in links.iterrows():
        mz = queries.peaks.take(np.flatnonzero(queries.spectra["spectrum_index"] == match["spectrum_index"])).mz
        for side, other in ("ab", "ba"):
            calculated = calculated_ions(match, side, other)
            found = annotated[(annotated["spectrum_index"] == match["spectrum_index"]) & (annotated["side"] == side)]
            names = list(zip(found["series"], found["number"], strict=True))
            neutral = np.array([calculated[name] for name in names]) + found["isotope"].to_numpy() * toy.CARBON_13
            expected = neutral / found["charge"].to_numpy() + toy.PROTON
            assert found["theoretical_mz"].to_numpy() == pytest.approx(expected, abs=1e-4)
            assert found["mz"].to_numpy() == pytest.approx(expected, rel=40e-6)
            assert len(set(names)) == match[f"fragments_{side}"]
            # A peak counts once, so an ion may lose its peak to another of the same mass.
            with_peak = {name for name, x in calculated.items() if np.abs(mz / (x + toy.PROTON) - 1).min() < 10e-6}
            visible, missed = visible + len(with_peak), missed + len(with_peak - set(names))
    assert visible > 500
    assert missed < 0.06 * visible


def test_a_run_may_use_some_of_the_linkers(tmp_path):
    database, asked = (
        toy.database(tmp_path, toy.hosts(toy.ALPHA, toy.BETA), ["DSSO", "DSS"]),
        toy.queries(toy.crosslink()),
    )
    assert Searcher(database, Search(), ["dss"]).search(asked)["linker"].tolist() == ["DSS"]
    assert "DSS" not in set(Searcher(database, Search(), ["DSSO"]).search(asked)["linker"])
    with pytest.raises(InputError, match="BS3 is not among"):
        Searcher(database, Search(), ["BS3"])


@pytest.mark.parametrize(
    "settings", [{}, {"fragment_tolerance": "3 Da", "enrichment_18o": 0.5, "fragmentation": "EThcD"}]
)
def test_absurd_spectra_are_survived_and_counted(run, settings):
    rng = np.random.default_rng(1)
    sizes = np.array([0, 1, 2, 400, 50, 50, 50, 50])
    mz = np.concatenate([np.sort(10 ** rng.uniform(-2, 5, size)) for size in sizes])
    peaks = Peaks(np.cumsum([0, *sizes]), mz, (10 ** rng.uniform(-30, 30, len(mz)) * (mz > 1)).astype(np.float32))
    masses = [2000, 2000, 2000, 3000, -5, np.nan, 1e9, 25_000]
    asked = replace(toy.queries(*((mass, [100.0]) for mass in masses), charge_mask=1 << 31 | 0b10010), peaks=peaks)
    searcher = Searcher(run[0], Search(**settings))
    matches = searcher.search(asked)
    assert np.isfinite(matches[list(FEATURES)].to_numpy()).all()
    assert len(matches) + searcher.record().figures["unexplained"] == len(sizes)


def test_no_spectra_give_an_empty_table_with_every_column(run, usual):
    nothing = replace(run[1], spectra=run[1].spectra.iloc[:0], peaks=Peaks.empty())
    assert Searcher(run[0], Search()).search(nothing).dtypes.to_dict() == usual.dtypes.to_dict()
