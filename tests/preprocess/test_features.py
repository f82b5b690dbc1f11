from dataclasses import replace

import numpy as np
import pandas as pd
import pyopenms
import pytest
from preprocess.synthetic import envelope, ion_mz, lc_run, write_store

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess import batches
from xlinkflow.preprocess.features import hills
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.openms_data import write_feature_xml
from xlinkflow.preprocess.stretches import Stretch
from xlinkflow.study.sections.preprocess import Precursors

IONS = [(1500.7, 2), (2400.2, 3), (3300.7, 4)]


def three_ions(**survey):
    ms2 = [{"precursor_mz": ion_mz(mass, charge), "charge_mask": 1 << charge} for mass, charge in IONS]
    return lc_run([envelope(*ion) for ion in IONS], ms2, scans=31, **survey)


def found(folder, scans, choice="hills"):
    files = replace(write_store(folder, scans), features=folder / "features.arrow")
    record = find_features(files, files.features, choice, Precursors())
    return files.table("features").to_pandas().sort_values(["rt_seconds", "mz"], ignore_index=True), record


@pytest.mark.parametrize("choice", ["hills", "biosaur", "openms"])
def test_each_ion_is_one_feature_in_the_table_and_in_featurexml(tmp_path, choice):
    table, record = found(tmp_path, three_ions(faims_volts=-45.0), choice)
    table = table.sort_values("mz")
    assert table.mz.tolist() == pytest.approx([ion_mz(*ion) for ion in IONS], abs=2e-3)
    assert table.charge.tolist() == [2, 3, 4]
    assert table.rt_seconds.tolist() == pytest.approx([30] * 3, abs=0.5)
    assert (table.first_seconds.max(), table.last_seconds.min()) == pytest.approx((10, 50), abs=10)
    assert set(table.faims_volts) == {-45.0}
    assert record.figures == {"features": 3}
    write_feature_xml(table, tmp_path / "run.featureXML")
    features = pyopenms.FeatureMap()
    pyopenms.FeatureXMLFile().load(str(tmp_path / "run.featureXML"), features)
    assert sorted(feature.getMZ() for feature in features) == pytest.approx(table.mz.tolist())


def test_a_feature_in_two_stretches_is_listed_once(tmp_path, monkeypatch):
    whole, _ = found(tmp_path / "whole", [*three_ions(), {"rt_seconds": 59.0}])
    monkeypatch.setattr(batches, "_PEAKS_PER_BATCH", 4000)
    cut, _ = found(tmp_path / "cut", [*three_ions(), {"rt_seconds": 59.0, "precursor_mz": 830.0, "charge_mask": 28}])
    assert len(whole) == 3
    pd.testing.assert_frame_equal(cut, whole)


@pytest.mark.parametrize(("choice", "reason"), [("hills", "the run has no MS1 scans"), ("none", "switched off")])
def test_a_skipped_step_leaves_an_empty_table(tmp_path, choice, reason):
    table, record = found(tmp_path, [{}], choice)
    assert (record.skipped, len(table)) == (reason, 0)


def hills_of(*ions):
    """Each ion is its m/z values, their heights, and its amount in each scan."""
    scans = []
    for scan in range(len(ions[0][2])):
        peaks = [
            (at, height * amounts[scan])
            for mz, heights, amounts in ions
            for at, height in zip(mz, heights, strict=True)
        ]
        scans.append(np.reshape(sorted(peak for peak in peaks if peak[1]), (-1, 2)))
    mz, intensity = np.concatenate(scans).T
    peaks = Peaks(np.cumsum([0, *map(len, scans)]), mz.copy(), intensity.astype(np.float32))
    table = hills.find(Stretch(np.arange(len(scans), dtype=float), peaks, pd.DataFrame()), (2, 4), 10.0)
    return table.sort_values(["rt_seconds", "mz"])[["mz", "charge", "rt_seconds", "intensity"]].to_numpy()


DOUBLY = [900.0, 900.5017, 901.0034], [10, 10, 5]


def test_a_valley_parts_two_isomers_and_one_missing_scan_does_not():
    assert hills_of((*DOUBLY, [1, 8, 1, 4, 9, 2])) == pytest.approx(np.array([[900, 2, 1, 250], [900, 2, 4, 375]]))
    assert hills_of((*DOUBLY, [1, 8, 0, 4, 2, 1])) == pytest.approx(np.array([[900, 2, 1, 400]]))
    assert len(hills_of((*DOUBLY, [1, 8, 0, 0, 2, 1]))) == 2


def test_an_envelope_needs_two_scans_one_elution_and_a_peptides_pattern():
    assert not len(hills_of((*DOUBLY, [0, 5, 0])))
    assert not len(hills_of(([900.0], [10], [5, 9, 1, 0]), ([900.5017], [10], [0, 1, 9, 5])))
    assert not len(hills_of(([900.0, 900.5017], [1, 30], [2, 9, 2])))
    faint_neighbour = [899.4983], [0.3], [2, 9, 2]
    assert hills_of((*DOUBLY, [2, 9, 2]), faint_neighbour) == pytest.approx(np.array([[900, 2, 1, 325]]))
