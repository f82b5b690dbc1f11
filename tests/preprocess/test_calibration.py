"""The whole step, first search included, on simulated runs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.engine import Searcher
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore, StoreWriter
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """An MGF without systematic error, read into `store`, and its `database`."""
    folder = tmp_path_factory.mktemp("calibration")
    simulate_study(folder, Simulation(runs=1, spectra_per_run=300, format="mgf", offset_ppm=0, drift_ppm=0))
    read_spectra(next(folder.glob("*.mgf")), folder / "store")
    proteins, _ = read_fasta([folder / "proteins.fasta"])
    build_database(proteins, resolve_chemistry(["DSS"], Digestion(), Modifications()), folder / "database")
    return folder


def distorted(study, folder, precursor_ppm=0.0, fragment_ppm=0.0, fragment_da=0.0, **columns):
    """The run with known errors: one for all spectra, or one for each."""
    ((scans, peaks),) = SpectrumStore(study / "store").batches()
    scale = np.repeat(np.broadcast_to(1 + fragment_ppm * 1e-6, len(scans)), scans.peak_count)
    with StoreWriter(folder / "store") as writer:
        scans = scans.assign(precursor_mz=scans.precursor_mz * (1 + precursor_ppm * 1e-6), **columns)
        writer.add(scans, peaks._replace(mz=peaks.mz * scale + fragment_da))
    return RunFiles(folder / "store")


def calibrated(study, files, choice="forest", search=None, threads=1, **settings):
    output = files.store.parent / "calibration.arrow"
    arguments = (choice, Calibration(**settings), search or Search(), Precursors())
    record = calibrate(files, study / "database", output, *arguments, threads=threads)
    return replace(files, calibration=output), record


def queries_of(files):
    (queries,) = load_queries(files, Search())
    return queries


def errors_left_ppm(study, files):
    """Median size of the precursor and of the fragment error, against the undistorted run."""
    ours, true = queries_of(files), queries_of(RunFiles(study / "store"))
    ratios = (ours.spectra.precursor_mz / true.spectra.precursor_mz, ours.peaks.mz / true.peaks.mz)
    return [float(np.median(np.abs(ratio - 1)) * 1e6) for ratio in ratios]


def good_matches(study, files):
    matches = Searcher(Database(study / "database"), Search()).search(queries_of(files))
    return int((matches.search_score > 10).sum())


@pytest.mark.parametrize(("precursor_ppm", "fragment_ppm"), [(15, -8), (-27, 27), (70, 60)])
def test_a_run_beyond_the_tolerance_is_rescued(study, tmp_path, precursor_ppm, fragment_ppm):
    files = distorted(study, tmp_path, precursor_ppm, fragment_ppm)
    rescued, record = calibrated(study, files, "offset")
    clean = good_matches(study, RunFiles(study / "store"))
    assert good_matches(study, files) < 0.2 * clean
    assert good_matches(study, rescued) > 0.97 * clean
    assert max(errors_left_ppm(study, rescued)) < 0.7
    assert record.figures["precursor"]["before"]["median_ppm"] == pytest.approx(precursor_ppm, abs=0.7)
    assert record.figures["fragment"]["before"]["median_ppm"] == pytest.approx(fragment_ppm, abs=0.7)


def test_the_forest_follows_a_drift_that_the_offset_cannot(study, tmp_path):
    drift = np.linspace(-4, 14, 300)
    files = distorted(study, tmp_path, drift, -drift, rt_seconds=np.nan)
    assert min(errors_left_ppm(study, calibrated(study, files, "offset")[0])) > 3
    files, record = calibrated(study, files)
    assert max(errors_left_ppm(study, files)) < 1.2
    for figures in (record.figures["precursor"], record.figures["fragment"]):
        assert figures["model"] == "forest"
        assert figures["after"]["median_abs_ppm"] < figures["before"]["median_abs_ppm"] / 2
        assert sum(figures["histogram"]["after"]) == figures["calibrants"]
    one_thread = queries_of(files)
    two_threads = queries_of(calibrated(study, files, threads=2)[0])
    pd.testing.assert_frame_equal(one_thread.spectra, two_threads.spectra, check_exact=True)
    assert np.array_equal(one_thread.peaks.mz, two_threads.peaks.mz)


def test_a_run_without_error_is_left_alone(study, tmp_path):
    files, _ = calibrated(study, distorted(study, tmp_path))
    assert max(errors_left_ppm(study, files)) < 0.4


def test_ion_trap_fragments_are_corrected_in_da(study, tmp_path):
    files = distorted(study, tmp_path, 12, fragment_da=0.12, ion_trap=True)
    files, record = calibrated(study, files, search=Search(fragment_tolerance="0.3 Da"))
    left_mz = queries_of(files).peaks.mz - queries_of(RunFiles(study / "store")).peaks.mz
    assert np.quantile(np.abs(left_mz), 0.95) < 0.005
    assert errors_left_ppm(study, files)[0] < 0.7
    assert record.figures["fragment"]["supported_tolerance"].endswith("Da")


def test_without_matches_nothing_is_changed(study, tmp_path):
    files = distorted(study, tmp_path, 2000, 2000)
    result, record = calibrated(study, files)
    assert "confident peptides" in record.skipped
    assert np.array_equal(queries_of(result).peaks.mz, queries_of(files).peaks.mz)


def test_the_first_search_keeps_to_its_bounds(study, tmp_path):
    files = distorted(study, tmp_path, 150, 150)
    assert calibrated(study, files, "offset")[1].skipped
    record = calibrated(study, files, "offset", first_search_ppm=60, max_spectra=60)[1]
    assert 10 < record.figures["precursor"]["calibrants"] <= 60


def test_a_tolerance_narrower_than_the_scatter_gets_a_warning(study, tmp_path):
    search = Search(precursor_tolerance="1 ppm")
    (warning,) = calibrated(study, distorted(study, tmp_path), "offset", search)[1].warnings
    assert "search.precursor_tolerance is 1 ppm" in warning
