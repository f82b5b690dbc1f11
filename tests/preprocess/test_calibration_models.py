from dataclasses import replace

import numpy as np
import pytest
from preprocess.synthetic import only_batch, write_store
from sklearn.ensemble import RandomForestRegressor

from xlinkflow.preprocess.calibration.figures import supported_tolerance
from xlinkflow.preprocess.calibration.forest import fit_forest
from xlinkflow.preprocess.calibration.judge import choose_model
from xlinkflow.preprocess.calibration.offset import fit_offset
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.preprocess.curves import KNOTS_MZ, errors_at
from xlinkflow.study.sections.preprocess import Calibration, Precursors
from xlinkflow.study.sections.search import Search

FITTERS = {"offset": fit_offset, "forest": fit_forest}


@pytest.mark.parametrize(
    ("offset", "slope", "column", "model"),
    [(0, 0, 0, "none"), (6, 0, 0, "offset"), *((6, 8, column, "forest") for column in range(4))],
)
def test_the_simplest_model_that_helps_is_chosen(offset, slope, column, model):
    random = np.random.default_rng(1)
    conditions = random.random((300, 4))
    true_errors = offset + slope * conditions[:, column]
    verdict = choose_model(FITTERS, conditions, true_errors + random.normal(size=300), np.arange(300))
    assert verdict.name == model
    assert np.std(verdict.residuals) == pytest.approx(1, abs=0.2)
    if model != "none":
        assert np.median(np.abs(verdict.predict(conditions, np.full(300, -1)) - true_errors)) < 0.4


@pytest.mark.parametrize(("count", "leaf_size"), [(4, 3), (2000, 15), (4500, 22)])
@pytest.mark.filterwarnings("ignore:Using the fractional value")
def test_the_forest_is_that_of_scikit_learn(count, leaf_size):
    random = np.random.default_rng(5)
    conditions = (random.random((2 * count, 4)) * [2000, 60, 5, 0]).round(1)
    errors = np.sin(conditions[:count, 1] / 9) + conditions[:count, 0] / 900 + random.normal(size=count)
    theirs = RandomForestRegressor(20, min_samples_leaf=leaf_size, max_samples=0.6, random_state=0)
    expected = theirs.fit(conditions[:count], errors).predict(conditions)
    assert fit_forest(conditions[:count], errors)(conditions) == pytest.approx(expected, abs=1e-12)


def test_a_forest_that_only_remembers_peptides_is_rejected():
    random = np.random.default_rng(2)
    peptides = np.repeat(np.arange(40), 15)
    conditions, errors = random.random((40, 4))[peptides], random.normal(size=40)[peptides]
    assert choose_model(FITTERS, conditions, errors, np.arange(len(peptides))).name == "forest"
    assert choose_model(FITTERS, conditions, errors, peptides).name == "none"


def test_a_calibrant_has_no_say_in_its_own_correction():
    conditions = np.random.default_rng(4).random((100, 4))
    errors = 20 * conditions[:, 1]
    moved = errors + 3 * (np.arange(100) == 7)
    first, second = (choose_model(FITTERS, conditions, each, np.arange(100)) for each in (errors, moved))
    unchanged = first.predict(conditions, first.folds) == second.predict(conditions, second.folds)
    assert unchanged[7]
    assert not unchanged.all()


def test_three_peptides_are_too_few():
    assert choose_model(FITTERS, np.zeros((30, 4)), np.full(30, 8.0), np.arange(30) % 3).name == "none"


def test_curves_hold_a_constant_ppm_and_a_constant_da_exactly():
    mz = np.array([50.0, 100.0, 777.7, 4000.0, 9000.0])
    curves = np.array([KNOTS_MZ * 7e-6, np.full(len(KNOTS_MZ), 0.1), KNOTS_MZ**2])
    assert errors_at(curves, np.zeros(5, int), mz) == pytest.approx(mz * 7e-6)
    assert errors_at(curves, np.ones(5, int), mz) == pytest.approx(0.1)
    assert errors_at(curves, np.full(3, 2), mz[1:4]) == pytest.approx(np.interp(mz[1:4], KNOTS_MZ, KNOTS_MZ**2))


def test_the_supported_tolerance_is_three_standard_deviations():
    errors = np.random.default_rng(3).normal(size=20_000)
    assert str(supported_tolerance(errors * 1.5, 20_000, in_da=False)) == "5 ppm"
    assert supported_tolerance(errors * 1.5, 6, in_da=False).value > 7
    assert str(supported_tolerance(errors * 0.095, 20_000, in_da=True)) == "0.29 Da"


@pytest.mark.parametrize("given", [{"precursor_ppm": 12, "fragment_ppm": -40}, {"precursor_ppm": 12}])
def test_the_users_own_ppm_are_removed_without_a_search(tmp_path, given):
    precursor, fragment = (1 + given.get(name, 0) * 1e-6 for name in ("precursor_ppm", "fragment_ppm"))
    ms2 = {"precursor_mz": 600 * precursor, "peaks": (np.array([80.0, 1234.5]) * fragment, [1, 1])}
    files = write_store(tmp_path, [ms2, {"ms_level": 3, "parent_index": 0, "precursor_mz": 1234.5 * fragment}])
    record = calibrate(files, None, tmp_path / "table", "offset", Calibration(**given), Search(), Precursors())
    queries = only_batch(replace(files, calibration=tmp_path / "table"))
    assert queries.spectra.precursor_mz[0] == pytest.approx(600, abs=1e-7)
    assert queries.spectra.file_precursor_mz[0] == 600 * precursor
    assert queries.peaks.mz == pytest.approx([80.0, 1234.5], abs=1e-7)
    assert queries.ms3.precursor_mz[0] == pytest.approx(1234.5, abs=1e-7)
    assert record.figures["given_ppm"]["precursor"] == 12
