from dataclasses import replace

import numpy as np
import pytest
from preprocess.synthetic import SPACING, as_peaks, only_batch, write_store

from xlinkflow.preprocess.peak_filter.envelopes import complete_envelopes
from xlinkflow.preprocess.peak_filter.step import filter_peaks
from xlinkflow.study.sections.preprocess import PeakFilter

SPECTRUM = ([110.0, 130.1, 150.2, 260.3, 280.4, 900.5], [50, 1000, 20, 30, 0.5, 5])


def kept_mz(folder, spectrum, choice, **settings):
    files = write_store(folder, [{"ms_level": 1}, {"peaks": ([], [])}, {"peaks": spectrum}])
    record = filter_peaks(files, folder / "filter.arrow", choice, PeakFilter(**settings))
    mz = only_batch(replace(files, peak_filter=folder / "filter.arrow")).peaks.mz.tolist()
    assert choice == "none" or record.figures["peaks_after"] == len(mz)
    return mz


@pytest.mark.parametrize(
    ("choice", "settings", "kept"),
    [
        ("none", {}, [0, 1, 2, 3, 4, 5]),
        ("top_n", {"min_ratio": 0.001}, [0, 1, 2, 3, 5]),
        ("top_n", {"top_n": 3}, [0, 1, 3]),
        ("top_n", {"min_ratio": "4%"}, [0, 1]),
        ("window_mower", {"peaks_per_window": 1}, [1, 3, 5]),
        ("window_mower", {"peaks_per_window": 2}, [0, 1, 3, 4, 5]),
        ("window_mower", {"peaks_per_window": 1, "window_mz": 400}, [1, 5]),
    ],
)
def test_which_peaks_stay(tmp_path, choice, settings, kept):
    assert kept_mz(tmp_path, SPECTRUM, choice, **settings) == [SPECTRUM[0][peak] for peak in kept]


@pytest.mark.parametrize("choice", ["top_n", "window_mower"])
def test_an_envelope_stays_whole(tmp_path, choice):
    series = (700 + np.arange(4) * SPACING / 3).tolist()
    spectrum = ([*series, 700.5, 720.0], [2, 100, 3, 1, 50, 50])
    assert kept_mz(tmp_path, spectrum, choice, top_n=1, peaks_per_window=1) == series


@pytest.mark.parametrize("seed", range(5))
def test_envelope_completion_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    spectra = [(random.uniform(900, 912, size), np.ones(size)) for size in (1, 60, 90)]
    peaks, charges = as_peaks(spectra), random.integers(1, 5, 3)
    keep = random.random(len(peaks.mz)) < 0.2
    expected = keep.copy()
    for start, stop, max_charge in zip(peaks.offsets, peaks.offsets[1:], charges, strict=False):
        mz = peaks.mz[start:stop]
        for charge in {*range(-max_charge, max_charge + 1)} - {0}:
            joined = np.abs(mz[:, None] - mz - SPACING / charge) <= 20e-6 * mz
            reached = keep[start:stop]
            for _ in mz:
                reached = reached | joined[:, reached].any(axis=1)
            expected[start:stop] |= reached
    assert keep.sum() < expected.sum() < len(keep)
    assert np.array_equal(complete_envelopes(peaks, keep, charges), expected)
