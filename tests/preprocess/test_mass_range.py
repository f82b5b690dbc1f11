from dataclasses import replace

import numpy as np
import pytest
from preprocess.synthetic import envelope, ion_mz, isotope_errors, lc_run, only_batch, write_store

from xlinkflow.preprocess.mass_range.step import narrow_mass_range
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.study.sections.preprocess import Precursors

MASS, CHARGE = 3000.5, 3
MS2 = {"precursor_mz": ion_mz(MASS, CHARGE)}


def lighter_peaks(*steps, height=1e5, noise=100.0):
    """The precursor, peaks so many isotopes below it, and one peak of noise."""
    return [300.0, *ion_mz(MASS, CHARGE, -np.array([0, *steps]))], [noise, 1e5, *[height] * len(steps)]


def narrowed(files, max_isotope_error=4, **options):
    output = files.store / "range.arrow"
    record = narrow_mass_range(files, output, "ms1", Precursors(), max_isotope_error, **options)
    queries = only_batch(replace(files, mass_range=output), max_isotope_error=max_isotope_error)
    return isotope_errors(queries)[0], record


@pytest.mark.parametrize(
    ("max_isotope_error", "present", "searched"),
    [
        (4, [], {0, 1, 2, 3}),
        (2, [], {0, 1}),
        (1, [], {0, 1}),
        (4, [1], {0, 1}),
        (4, [1, 2, 3], {2, 3}),
        (2, [1, 2, 3], {1, 2}),
        (4, [2], {0, 1, 2}),
        (4, [1, 3], {0, 1, 2, 3}),
    ],
)
def test_table_s4(tmp_path, max_isotope_error, present, searched):
    tried, record = narrowed(write_store(tmp_path, lc_run([lighter_peaks(*present)], [MS2])), max_isotope_error)
    assert tried == searched
    assert record.figures["share_saved"] == pytest.approx(1 - len(searched) / (max_isotope_error + 1), abs=1e-4)


def test_stray_lighter_peaks_do_not_rule_out_the_precursor(tmp_path):
    assert narrowed(write_store(tmp_path, lc_run([lighter_peaks(1, 2, 3, height=2e3)], [MS2])))[0] == {0, 2, 3}


def test_a_peak_too_weak_to_be_recorded_is_not_ruled_out(tmp_path):
    assert narrowed(write_store(tmp_path, lc_run([lighter_peaks(1, 2, noise=5e4)], [MS2])))[0] == {1, 2, 3}


def test_only_the_apex_within_ten_seconds_is_read(tmp_path):
    scans = lc_run([lighter_peaks()], [MS2])
    by_time = {scan["rt_seconds"]: scan for scan in scans}
    by_time[22.0]["peaks"] = lighter_peaks(1, 2)[0], [1, 2e5, 2e5, 2e5]
    by_time[34.0]["peaks"] = lighter_peaks(4)[0], [1, 9e5, 9e5]
    assert narrowed(write_store(tmp_path, scans))[0] == {1, 2}


@pytest.mark.parametrize("ms2", [{"precursor_mz": 700.0}, {"charge_mask": 0}, {"faims_volts": -50.0}])
def test_without_evidence_the_whole_range_stays(tmp_path, ms2):
    tried, record = narrowed(write_store(tmp_path, lc_run([lighter_peaks(1)], [MS2 | ms2])))
    assert tried == {0, 1, 2, 3, 4}
    assert record.figures["share_saved"] == 0


def test_a_charge_from_the_precursors_step_is_used(tmp_path):
    ms2 = {"precursor_mz": ion_mz(MASS, CHARGE, 2), "charge_mask": 0}
    files = write_store(tmp_path, lc_run([envelope(MASS, CHARGE)], [ms2]))
    correct_precursors(files, tmp_path / "precursors.arrow", "envelope", Precursors())
    assert narrowed(replace(files, precursors=tmp_path / "precursors.arrow"))[0] == {1, 2}


def test_the_step_declines_where_it_has_no_ground(tmp_path):
    files = write_store(tmp_path, lc_run([lighter_peaks(1)], [MS2]))
    tried, record = narrowed(files, enrichment_18o=0.25)
    assert tried == {0, 1, 2, 3, 4}
    assert "18O" in record.skipped
    assert "no range" in narrowed(files, 0)[1].skipped
