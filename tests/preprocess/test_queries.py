from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from preprocess.synthetic import SPACING, bits, isotope_errors, only_batch, write_store

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.preprocess import batches
from xlinkflow.preprocess.applicability import skip_reason
from xlinkflow.preprocess.files import write_table
from xlinkflow.preprocess.queries import count_queries, load_queries
from xlinkflow.preprocess.registry import choices, load_choice
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.preprocess import Calibration, Precursors, Steps
from xlinkflow.study.sections.search import Search


@pytest.mark.parametrize("step", [name for name in Steps.model_fields if name not in ("rescoring", "diagnosis")])
def test_the_study_offers_the_choices_of_the_registry(step):
    field = Steps.model_fields[step]
    assert list(get_args(field.annotation)) == choices(step)
    assert field.default == choices(step)[0]
    assert all(callable(load_choice(step, choice)) for choice in choices(step)[:-1])
    with pytest.raises(InputError, match=field.default):
        load_choice(step, "unheard_of")


def test_settings_are_read_as_people_write_them():
    assert Steps(centroid=False, calibration=None, precursors=" Envelope") == Steps(
        centroid="none", calibration="none", precursors="envelope"
    )
    assert Calibration(precursor_ppm="-3,5 ppm").precursor_ppm == -3.5
    with pytest.raises(ValueError, match="min_charge is above"):
        Precursors(min_charge=5, max_charge=4)


def test_unsearchable_spectra_are_counted_once_each(tmp_path):
    scans = [
        {"ms_level": 1},
        {},
        {"peaks": ([], []), "precursor_mz": np.nan},
        {"precursor_mz": np.nan},
        {"precursor_mz": 0.0},
        {"charge_mask": 1 << 22},
        {"charge_mask": 0, "ion_trap": True},
    ]
    files = write_store(tmp_path, scans)
    spectra = only_batch(files).spectra
    assert spectra.spectrum_index.tolist() == [1, 6]
    assert spectra.ion_trap.tolist() == [False, True]
    record = count_queries(files)
    assert record.figures["left_out"] == {"no peaks": 1, "no precursor m/z": 2, "a charge above 15": 1}
    assert (record.figures["searchable"], record.figures["searched_at_several_charges"]) == (2, 1)
    assert len(record.warnings) == 3


def test_an_unknown_charge_becomes_the_range_and_a_listed_one_stays(tmp_path):
    files = write_store(tmp_path, [{"charge_mask": 0}, {"charge_mask": 0b1100}, {"charge_mask": 1 << 9}])
    (queries,) = load_queries(files, Search(max_isotope_error=2), Precursors(min_charge=3, max_charge=5))
    assert [bits(mask) for mask in queries.spectra.charge_mask] == [{3, 4, 5}, {2, 3}, {9}]
    assert isotope_errors(queries) == [{0, 1, 2}] * 3


def test_the_fragmentation_setting_overrides_the_file(tmp_path):
    files = write_store(tmp_path, [{"activation": Activation.CID}])
    assert only_batch(files).spectra.activation.tolist() == [Activation.CID]
    assert only_batch(files, fragmentation="EThcD").spectra.activation.tolist() == [Activation.EThcD]


def test_ms3_scans_follow_their_parent(tmp_path):
    def ms3(parent, mz):
        return {"ms_level": 3, "parent_index": parent, "precursor_mz": mz, "peaks": ([mz / 2], [1])}

    files = write_store(tmp_path, [{}, {}, ms3(1, 410.0), ms3(0, 420.0), ms3(-1, 430.0), {}, ms3(5, 440.0)])
    queries = only_batch(files)
    assert queries.ms3.parent_row.tolist() == [0, 1, 2]
    assert queries.ms3_peaks.mz.tolist() == [210.0, 205.0, 220.0]
    (last,) = load_queries(files, Search(), spectrum_indices=[5])
    assert (last.ms3.parent_row.tolist(), last.ms3.precursor_mz.tolist()) == ([0], [440.0])
    figures = count_queries(files).figures
    assert (figures["ms3_scans_used"], figures["ms3_scans_left_out"]) == (3, 1)


def test_parts_and_batches_cover_the_run_once(tmp_path, monkeypatch):
    files = write_store(tmp_path, [{"peaks": ([100.0 + number], [1])} for number in range(11)])
    whole = only_batch(files)
    monkeypatch.setattr(batches, "_PEAKS_PER_BATCH", 400)
    for parts in (1, 3, 20):
        pieces = [piece for part in range(parts) for piece in load_queries(files, Search(), None, part, parts)]
        assert max(len(piece.spectra) for piece in pieces) <= 2
        pd.testing.assert_frame_equal(pd.concat([piece.spectra for piece in pieces], ignore_index=True), whole.spectra)
        assert np.array_equal(np.concatenate([piece.peaks.mz for piece in pieces]), whole.peaks.mz)


@pytest.mark.parametrize("isotope", [-1, 0, 1, 4])
def test_any_correction_keeps_every_mass_that_the_search_would_try(tmp_path, isotope):
    files = replace(write_store(tmp_path, [{}]), precursors=tmp_path / "precursors.arrow")
    row = {"spectrum_index": 0, "precursor_mz": 600.0, "charge": 3, "ms1_intensity": 5.0}
    row |= {"heaviest_isotope": isotope, "lightest_isotope": isotope}
    write_table(files.precursors, "precursors", {name: [value] for name, value in row.items()})
    spectrum = only_batch(files, max_isotope_error=2).spectra.iloc[0]
    tried = sorted(spectrum.precursor_mz - bit * SPACING / 3 for bit in bits(spectrum.isotope_mask))
    assert tried == pytest.approx(sorted(600 - error * SPACING / 3 for error in {0, 1, 2, isotope}), abs=1e-7)
    assert (spectrum.isotope_shift, spectrum.file_precursor_mz, spectrum.ms1_intensity) == (min(isotope, 0), 600, 5)


def test_a_foreign_or_damaged_table_is_refused(tmp_path):
    files = replace(write_store(tmp_path, [{}]), peak_filter=tmp_path / "table.arrow")
    write_table(files.peak_filter, "mass_range")
    with pytest.raises(InputError, match="not a peak_filter table"):
        only_batch(files)
    write_table(files.peak_filter, "peak_filter", {"spectrum_index": [0], "keep": [[True] * 5]})
    with pytest.raises(InputError, match="was not made from"):
        only_batch(files)
    files.peak_filter.write_bytes(b"cut off")
    with pytest.raises(InputError, match="cannot read"):
        only_batch(files)


@pytest.mark.parametrize(
    ("survey", "reason"),
    [
        ({"ms_level": 2}, "no MS1 scans"),
        ({"ion_trap": True}, "ion trap"),
        ({"profile": True}, "not centroided"),
        ({"rt_seconds": np.nan}, "no retention times"),
    ],
)
def test_ms1_steps_say_why_they_cannot_apply(tmp_path, survey, reason):
    write_store(tmp_path, [{"ms_level": 1, "rt_seconds": 1.0} | survey, {}])
    scans = SpectrumStore(tmp_path).scans
    assert reason in skip_reason("precursors", scans)
    assert skip_reason("calibration", scans) is None
