from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from xlinkflow.quantify.design import combine_runs, design_of
from xlinkflow.quantify.estimate.moderated import fit_conditions, p_values, q_values, variance_prior
from xlinkflow.quantify.estimate.normalisation import loading
from xlinkflow.quantify.estimate.rollup import roll_up
from xlinkflow.study.samples import Run

NAN = np.nan


def design(*rows):
    """From "sample,condition,replicate,fraction"; an empty sample is the run."""
    cells = [row.split(",") for row in rows]
    return design_of([Run(f"r{n}", Path(), sample or f"r{n}", *rest) for n, (sample, *rest) in enumerate(cells)])


@pytest.mark.parametrize(
    ("rows", "units"),
    [
        ([",x,,", ",x,,", ",y,,"], [0, 1, 2]),
        (["a,x,1,", "a,x,2,", "b,x,3,"], [0, 0, 1]),
        ([",x,1,1", ",x,1,2", ",x,2,1", ",y,1,1"], [0, 0, 1, 2]),
        (["a,x,1.1,", "b,x,1.2,", "c,x,2.1,"], [0, 0, 1]),
        ([",x,,1", ",x,,2", ",y,,1"], [0, 0, 1]),
        (["a,x,,1", "a,x,,2", "b,x,,1"], [0, 0, 1]),
    ],
)
def test_technical_replicates_and_fractions_are_one_biological_replicate(rows, units):
    assert design(*rows).unit.tolist() == units


def test_repeated_runs_are_averaged_and_fractions_summed():
    values = np.log2([[2, 8, 3, NAN], [NAN, 8, NAN, 5]])
    combined = combine_runs(values, design("a,x,,1", "a,x,,1", "a,x,,2", "b,x,,1"), "sample")
    assert 2**combined == pytest.approx(np.array([[7, NAN], [8, 5]]), nan_ok=True)


def test_a_missing_ion_does_not_pass_for_a_change():
    values = np.log2([[100, NAN, NAN, NAN], [1, 2, NAN, NAN], [NAN, 10, 40, NAN], [NAN, NAN, NAN, 7], [3, NAN, 4, 5]])
    amounts, seen = roll_up(values, np.array([0, 0, 0, 0, 2]), 3)
    assert 2 ** amounts[0] == pytest.approx(np.array([1, 2, 8, NAN]) * 153 / 11, nan_ok=True)
    assert seen.tolist() == [[True] * 4, [False] * 4, [True, False, True, True]]


@pytest.mark.parametrize("runs", [2, 6])
def test_loading_is_found_although_many_ions_rise(runs):
    rng = np.random.default_rng(runs)
    offsets = rng.normal(0, 1, runs)
    values = rng.normal(20, 2, (900, 1)) + offsets + rng.normal(0, 0.2, (900, runs))
    values[: 300 if runs == 2 else 400, runs // 2 :] += 1
    values[rng.random(values.shape) < 0.1] = NAN
    assert loading(values) == pytest.approx(offsets - offsets.mean(), abs=0.04)


def test_the_variance_prior_is_recovered():
    rng = np.random.default_rng(1)
    variances = 0.04 * 6 / rng.chisquare(6, 20_000) * rng.chisquare(4, 20_000) / 4
    prior, freedom = variance_prior(variances, np.full(20_000, 4), rng.random(20_000))
    assert [np.median(prior), freedom] == pytest.approx([0.04, 6], rel=0.06)


def test_two_replicates_seldom_hide_that_rows_scatter_differently():
    rng, rows = np.random.default_rng(4), 200
    draws = 10 / rng.chisquare(10, (100, rows)) * rng.chisquare(2, (100, rows))
    freedoms = np.array([variance_prior(draw, np.full(rows, 2), rng.random(rows))[1] for draw in draws])
    assert (freedoms > 100).mean() < 0.1 and 3 < np.median(freedoms) < 10


def test_faint_rows_are_not_called_more_often_for_scattering_more():
    rng = np.random.default_rng(3)
    abundance = rng.random(8000)
    values = rng.normal(size=(8000, 6)) * (0.1 + 0.4 * (1 - abundance[:, None]) ** 2)
    fit = fit_conditions(values, np.array([0, 0, 0, 1, 1, 1]), 2, abundance)
    called = p_values(fit, fit.means[:, 1] - fit.means[:, 0], 2 / 3) < 0.05
    assert [called[abundance < 0.25].mean(), called[abundance > 0.75].mean()] == pytest.approx([0.05, 0.05], abs=0.015)


def test_p_values_are_uniform_without_a_change_and_q_values_are_scipys():
    rng = np.random.default_rng(2)
    values = rng.normal(size=(5000, 6)) * np.sqrt(5 / rng.chisquare(5, (5000, 1)))
    values[rng.random(values.shape) < 0.2] = NAN
    fit = fit_conditions(values, np.array([0, 0, 0, 1, 1, 1]), 2, rng.random(5000))
    p = p_values(fit, fit.means[:, 1] - fit.means[:, 0], (1 / np.maximum(fit.counts, 1)).sum(axis=1))
    tested = np.isfinite(p)
    assert 0.9 < tested.mean() < 1
    assert stats.kstest(p[tested], "uniform").pvalue > 0.01
    assert q_values(p**3)[tested] == pytest.approx(stats.false_discovery_control(p[tested] ** 3))


def test_a_lone_row_gets_students_test():
    fit = fit_conditions(np.array([[1.0, 2, 4, 5, 7, 8]]), np.array([0, 0, 0, 1, 1, 1]), 2, np.zeros(1))
    p = p_values(fit, fit.means[:, 1] - fit.means[:, 0], np.array([2 / 3]))
    assert p[0] == pytest.approx(stats.ttest_ind([1, 2, 4], [5, 7, 8]).pvalue)
