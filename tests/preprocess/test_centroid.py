import numpy as np
import pytest
from preprocess.synthetic import write_store

from xlinkflow.preprocess.centroid.step import centroid_run
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore

CENTRES, HEIGHTS = np.array([500.2512, 500.7529, 501.2546]), np.array([1000.0, 600.0, 200.0])
GRID = np.arange(500, 501.5, 0.002)
PROFILE = GRID, (HEIGHTS * np.exp(-(((GRID[:, None] - CENTRES) / 0.005) ** 2) / 2)).sum(axis=1)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_profile_scans_are_picked(tmp_path):
    scans = [
        {"peaks": PROFILE, "profile": True, "ms_level": 1},
        {"peaks": PROFILE},
        {"peaks": ([], []), "profile": True},
    ]
    record = centroid_run(write_store(tmp_path / "in", scans).store, tmp_path / "out", "openms")
    store = SpectrumStore(tmp_path / "out")
    assert store.peaks([0]).mz == pytest.approx(CENTRES, abs=2e-4)
    assert store.peaks([0]).intensity == pytest.approx(HEIGHTS, rel=0.01)
    assert store.scans.peak_count.tolist() == [3, len(GRID), 0]
    assert not store.scans.profile.any()
    assert record.figures["profile_scans"] == {"ms1": 1, "ms2": 1}


def test_centroids_marked_as_profile_are_not_lost(tmp_path):
    files = write_store(tmp_path / "in", [{"peaks": (CENTRES, HEIGHTS), "profile": True}])
    record = centroid_run(files.store, tmp_path / "out", "openms")
    assert SpectrumStore(tmp_path / "out").peaks([0]).mz.tolist() == CENTRES.tolist()
    assert "no peak shapes" in record.warnings[0]


def test_the_source_survives_an_output_that_was_linked_to_it(tmp_path):
    source = write_store(tmp_path / "in", [{"peaks": PROFILE, "profile": True}]).store
    before = contents(source)
    assert centroid_run(source, tmp_path / "out", "none").skipped == "switched off"
    assert contents(tmp_path / "out") == before
    centroid_run(source, tmp_path / "out", "openms")
    assert contents(source) == before != contents(tmp_path / "out")


@pytest.mark.parametrize("name", ["profile_ms1.mzML", "profile_ms1_ms2.mzML"])
def test_real_profile_scans_get_a_centroid_at_each_strong_maximum(shared, tmp_path, name):
    read_spectra(shared / "data/formats" / name, tmp_path / "in")
    record = centroid_run(tmp_path / "in", tmp_path / "out", "openms")
    assert record.figures["peaks_after"] < record.figures["points_before"] / 4
    assert not record.warnings
    before, after = SpectrumStore(tmp_path / "in"), SpectrumStore(tmp_path / "out")
    for index in np.flatnonzero(before.scans.profile):
        _, mz, intensity = before.peaks([index])
        inner = intensity[1:-1]
        maxima = 1 + np.flatnonzero((inner > intensity[:-2]) & (inner > intensity[2:]) & (inner > intensity.max() / 10))
        distances = np.abs(after.peaks([index]).mz - mz[maxima, None]).min(axis=1)
        # An ion trap's wide peaks have shoulders, which are maxima but no peaks.
        assert (distances < mz[maxima + 1] - mz[maxima]).mean() >= (0.9 if before.scans.ion_trap[index] else 1)
