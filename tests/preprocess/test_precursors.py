from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from preprocess.synthetic import bits, envelope, ion_mz, isotope_errors, lc_run, only_batch, pattern, write_store

from xlinkflow.preprocess import batches
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.precursors.averagine import isotope_patterns
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.study.sections.preprocess import Precursors

both_choices = pytest.mark.parametrize("choice", ["openms", "envelope"])
# Mass, charge, and the isotope peak that the file names.
IONS = [(1500.7, 2, 0), (2400.2, 3, 1), (3300.7, 4, 2), (4700.4, 5, 3), (5900.9, 6, 4)]


def corrected(folder, scans, choice, enrichment_18o=0.0, **settings):
    files = replace(write_store(folder, scans), features=folder / "features.arrow")
    find_features(files, files.features, "hills", Precursors(**settings))
    record = correct_precursors(files, folder / "table.arrow", choice, Precursors(**settings), enrichment_18o)
    files = replace(files, precursors=folder / "table.arrow")
    return files, files.table("precursors").to_pandas(), record


def five_ions(stated=True, **survey):
    ms2 = [{"precursor_mz": ion_mz(*ion), "charge_mask": stated << ion[1]} for ion in IONS]
    return lc_run([envelope(mass, charge) for mass, charge, _ in IONS], ms2, **survey)


@pytest.mark.parametrize("mass", [800.0, 3000.0, 9000.0])
def test_the_isotope_model_agrees_with_openms(mass):
    assert isotope_patterns(np.array([mass]), 20)[0] == pytest.approx(pattern(mass, 20), abs=0.012)


@both_choices
@pytest.mark.parametrize("stated", [True, False])
def test_monoisotopic_peak_charge_and_intensity_are_found(tmp_path, choice, stated):
    files, table, record = corrected(tmp_path, five_ions(stated), choice)
    assert table.heaviest_isotope.tolist() == table.lightest_isotope.tolist() == [0, 1, 2, 3, 4]
    queries = only_batch(files, max_isotope_error=0)
    assert isotope_errors(queries) == [{0, isotope} for *_, isotope in IONS]
    assert [bits(mask) for mask in queries.spectra.charge_mask] == [{charge} for _, charge, _ in IONS]
    apex_sums = [envelope(mass, charge)[1].sum() for mass, charge, _ in IONS]
    assert queries.spectra.ms1_intensity.tolist() == pytest.approx(apex_sums, rel=1e-5)
    assert (record.figures["not_monoisotopic"], record.figures["charges_supplied"]) == (4, 0 if stated else 5)


@both_choices
def test_a_precursor_in_no_ms1_scan_is_left_as_it_is(tmp_path, choice):
    files, _, record = corrected(tmp_path, lc_run([envelope(2400.2, 3)], [{"charge_mask": 0}]), choice)
    spectrum = only_batch(files).spectra.iloc[0]
    assert (spectrum.precursor_mz, bits(spectrum.charge_mask)) == (600.0, set(range(2, 8)))
    assert np.isnan(spectrum.ms1_intensity)
    assert record.figures["explained"] == 0


@both_choices
def test_the_ms1_tolerance_decides_what_is_the_same_ion(tmp_path, choice):
    scans = lc_run([envelope(2400.2, 3)], [{"precursor_mz": ion_mz(2400.2, 3, 1) * (1 + 11e-6)}])
    assert corrected(tmp_path, scans, choice)[1].charge.tolist() == [0]
    assert corrected(tmp_path, scans, choice, ms1_tolerance_ppm=20)[1].charge.tolist() == [3]


@both_choices
def test_the_ms1_mz_replaces_a_rounded_one(tmp_path, choice):
    scans = lc_run([envelope(2400.2, 3)], [{"precursor_mz": round(ion_mz(2400.2, 3, 1), 2)}])
    assert corrected(tmp_path, scans, choice)[1].precursor_mz[0] == pytest.approx(ion_mz(2400.2, 3, 1), abs=1e-4)


def test_a_neighbouring_feature_does_not_move_the_precursor(tmp_path):
    precursor_mz = ion_mz(2400.2, 3, 1) * (1 + 8e-6)
    scans = lc_run([envelope(2400.2, 3)], [{"precursor_mz": precursor_mz}])
    # The precursor is a lone peak 12 s after the other ion has gone.
    late = [{"ms_level": 1, "rt_seconds": seconds, "peaks": ([precursor_mz], [1e4])} for seconds in (51.0, 53.0)]
    gap = [{"ms_level": 1, "rt_seconds": seconds} for seconds in (44.0, 46.0, 48.0)]
    table = corrected(tmp_path, [*scans, *gap, *late, {"rt_seconds": 53.5, "precursor_mz": precursor_mz}], "openms")[1]
    assert table.charge.tolist() == [3, 3]
    assert table.precursor_mz[1] == precursor_mz


@both_choices
def test_no_charge_is_supplied_where_two_ions_share_the_peak(tmp_path, choice):
    mz = ion_mz(1500.7, 2)
    other_mz, other_intensity = envelope(1500.7 * 3 / 2, 3, height=4e5)
    ions = [envelope(1500.7, 2), (other_mz[1:3], other_intensity[1:3])]
    files, _, record = corrected(tmp_path, lc_run(ions, [{"precursor_mz": mz, "charge_mask": 0}]), choice)
    assert bits(only_batch(files).spectra.charge_mask[0]) >= {2, 3}
    assert record.figures["charges_supplied"] == 0


@both_choices
def test_faims_voltages_are_kept_apart(tmp_path, choice):
    # The same m/z is the third peak of one ion at -45 V, and the first of another at -65 V.
    ms2 = [{"precursor_mz": ion_mz(3300.7, 4, 2), "charge_mask": 1 << 4}]
    first = lc_run([envelope(3300.7, 4)], ms2, faims_volts=-45.0)
    second = lc_run([envelope(3300.7 + 2.00671, 4)], [ms2[0] | {"faims_volts": np.nan}], faims_volts=-65.0)
    second = [scan | {"rt_seconds": scan["rt_seconds"] + 1} for scan in second]
    _, table, _ = corrected(tmp_path, sorted(first + second, key=lambda scan: scan["rt_seconds"]), choice)
    assert table.charge.tolist() == [4, 4]
    assert table.lightest_isotope.tolist() == [2, 0]


@both_choices
def test_cutting_the_run_into_stretches_changes_nothing(tmp_path, choice, monkeypatch):
    scans = [scan | {"rt_seconds": scan["rt_seconds"] + start} for start in (0, 200) for scan in five_ions()]
    whole = corrected(tmp_path / "whole", scans, choice)[1]
    monkeypatch.setattr(batches, "_PEAKS_PER_BATCH", 1000)
    assert (whole.charge > 0).sum() == 10
    pd.testing.assert_frame_equal(corrected(tmp_path / "cut", scans, choice)[1], whole)


@both_choices
def test_one_ms1_scan_is_no_error(tmp_path, choice):
    files, _, _ = corrected(tmp_path, five_ions(scans=1), choice)
    assert isotope_errors(only_batch(files)) == [{0, 1, 2, 3, 4}] * 5


def test_averaging_reveals_a_peak_that_the_survey_scan_lacks(tmp_path):
    scans = lc_run([envelope(3300.7, 4)], [{"precursor_mz": ion_mz(3300.7, 4, 2), "charge_mask": 1 << 4}])
    survey = scans[[scan.get("ms_level") for scan in scans].index(None) - 1]
    survey["peaks"] = tuple(column[1:] for column in survey["peaks"])
    table = corrected(tmp_path, scans, "envelope")[1]
    assert (table.heaviest_isotope[0], table.lightest_isotope[0]) == (2, 2)


def test_a_poor_fit_keeps_several_masses(tmp_path):
    scans = lc_run([envelope(2400.2, 3, shares=[9, 1, 1, 9, 1])], [{"precursor_mz": ion_mz(2400.2, 3)}])
    files, _, record = corrected(tmp_path, scans, "envelope")
    assert isotope_errors(only_batch(files, max_isotope_error=0))[0] >= {0, 1, 2}
    assert record.figures["several_candidates"] == 1


def test_the_envelope_model_follows_the_18o_enrichment(tmp_path):
    shares = pattern(2400.2)
    for _ in range(4):
        shares = np.convolve(shares, [0.6, 0, 0.4])
    scans = lc_run([envelope(2400.2, 3, shares=shares)], [{"precursor_mz": ion_mz(2400.2, 3, 5)}])
    table = corrected(tmp_path, scans, "envelope", enrichment_18o=0.4)[1]
    assert table.lightest_isotope[0] == 5
    assert corrected(tmp_path, scans, "envelope")[1].lightest_isotope[0] < 5


def test_without_ms1_the_step_is_skipped_and_its_table_changes_nothing(tmp_path):
    files, table, record = corrected(tmp_path, [{}], "openms")
    assert record.skipped == "the run has no MS1 scans"
    assert table.empty
    assert only_batch(files).spectra.precursor_mz.tolist() == [600.0]


def test_without_features_the_openms_choice_is_skipped_with_a_cure(tmp_path):
    record = correct_precursors(write_store(tmp_path, five_ions()), tmp_path / "table.arrow", "openms", Precursors())
    assert "steps.features" in record.skipped
