from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from preprocess.synthetic import SPACING, write_store
from quantify.made_up import EXACT, Study, molecules, two_by_three

from benchmarks.quantify import judge
from xlinkflow import lazy
from xlinkflow.chemistry.linkers import presets
from xlinkflow.errors import InputError
from xlinkflow.export.formats import msstats
from xlinkflow.preprocess import batches
from xlinkflow.quantify.files import QUANTITY_FILES
from xlinkflow.quantify.labels import linker_twins, twin_shifts
from xlinkflow.quantify.measure.curves import fit_curve
from xlinkflow.quantify.measure.transfers import transfer_q_values
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.quantify import Quantify


def clean(folder, links=30, **settings):
    study = Study(folder, np.random.default_rng(5), **EXACT | {"seconds": 500, "jitter_seconds": 1.0} | settings)
    return study, molecules(study.rng, links, 20, 500)


def links_by_sample(tables, column="intensity"):
    return tables.quantities.query("level == 'residue_pair'").pivot(index="id", columns="sample", values=column)


@pytest.mark.parametrize(
    "kind", [{}, {"background": 8000, "noise_peaks": 400}, {"cycle_seconds": 5, "sigma_seconds": 3, "tailing": 0.5}]
)
def test_two_conditions_by_three_replicates(tmp_path, kind):
    study = Study(tmp_path, np.random.default_rng(11), **kind)
    truth = two_by_three(study, links=150)
    tables, record = study.quantified()
    figures = judge(tables.quantities, tables.comparisons, truth)
    assert figures["present filled"] >= 0.92 and figures["absent filled"] < 0.05
    assert figures["median error"] <= 0.15
    assert figures["twofold found"] >= 0.85 and figures["false calls"] < 0.1
    one_sided = tables.comparisons.query("seen_in in ('condition', 'reference')")
    assert len(one_sided) > 10 and one_sided[["log2_fold_change", "q_value"]].isna().all(axis=None)
    assert (tables.quantities.query("evidence == 'transferred'").spectra == 0).all()
    assert not record.warnings


@pytest.mark.parametrize("shape", [{}, {"cycle_seconds": 0.7}, {"sigma_seconds": 9, "tailing": 0.3}])
def test_the_area_is_that_of_the_whole_envelope_and_peak(tmp_path, shape):
    study, ions = clean(tmp_path, **shape)
    study.add("a", ions, identified=1)
    measured = study.quantified()[0].ions.astype({"proforma": "str"}).set_index("proforma").area
    assert np.quantile(measured[ions.peptide].to_numpy() / ions.area, [0.1, 0.9]) == pytest.approx(1, abs=0.05)


def test_a_peak_of_one_scan_is_transferred_where_scans_are_that_sparse(tmp_path):
    study, ions = clean(tmp_path, 60, cycle_seconds=10, sigma_seconds=2.5, tailing=0.2, limit=2e4)
    study.add("a", ions.assign(area=2e7), identified=1)
    study.add("b", ions.assign(area=2e7), identified=ions.link % 2 == 0)
    assert links_by_sample(study.quantified()[0]).b.notna().mean() > 0.92


def test_reading_a_run_in_pieces_changes_nothing(tmp_path, monkeypatch):
    study, ions = clean(tmp_path)
    study.add("a", ions), study.add("b", ions)
    whole = study.quantified()[0].ions
    monkeypatch.setattr(batches, "_PEAKS_PER_BATCH", 8000)
    pd.testing.assert_frame_equal(study.quantified()[0].ions, whole)


@pytest.mark.parametrize(
    ("isotopes", "seconds", "identified"), [(-1, 0, False), (1, 0, False), (0, 30, False), (0, 0, True)]
)
def test_a_look_alike_is_not_taken_for_an_absent_ion(tmp_path, isotopes, seconds, identified):
    study, ions = clean(tmp_path)
    study.add("a", ions, identified=1)
    gone = (ions.link <= 5) & (ions.link > 0)
    others = ions[gone].assign(link=0, peptide=ions.peptide + "X", mass=ions.mass + isotopes * SPACING)
    others["seconds"] += seconds
    kept = ions[~gone]
    mask = np.append(kept.link != 6, np.full(len(others), identified))
    study.add("b", pd.concat([kept, others], ignore_index=True), identified=mask)
    evidence = links_by_sample(study.quantified()[0], "evidence").b
    assert evidence.tolist() == [""] * 5 + ["transferred"] + ["ms2"] * 24


def test_a_peak_is_transferred_to_one_ion_only(tmp_path):
    study, ions = clean(tmp_path, sigma_seconds=1.5, cycle_seconds=0.5, tailing=0.2, jitter_seconds=0.0)
    ions = ions.drop_duplicates("link").sort_values("link", ignore_index=True).assign(width=1.0)
    ions.loc[2, ["mass", "charge", "seconds"]] = ions.mass[1], ions.charge[1], ions.seconds[1] + 8
    study.add("a", ions, identified=1, drift=0)
    # Link 2 is gone, and the other ions scatter so widely that the peak of link 1 is within its reach.
    scatter = np.where(ions.link > 2, study.rng.normal(0, 4, len(ions)), 0)
    ions = ions.assign(seconds=ions.seconds + scatter).drop(2)
    study.add("b", ions, identified=ions.link != 1, drift=0)
    assert links_by_sample(study.quantified()[0], "evidence").b.tolist()[:2] == ["transferred", ""]


def test_transfers_stay_within_a_fraction_and_can_be_switched_off(tmp_path):
    study, ions = clean(tmp_path)
    for name, fraction in zip("abc", "112", strict=True):
        study.add(name, ions, identified=(ions.link != 1) | (name == "a"), fraction=fraction)
    assert links_by_sample(study.quantified()[0], "evidence").loc[1].tolist() == ["ms2", "transferred", ""]
    evidence = links_by_sample(study.quantified(match_between_runs=False)[0], "evidence")
    assert evidence.loc[1].tolist() == ["ms2", "", ""]


def test_faims_voltages_are_measured_apart(tmp_path):
    study, ions = clean(tmp_path)
    ions = pd.concat([ions.assign(faims_volts=-45.0), ions.assign(faims_volts=-60.0, area=ions.area * 5)])
    study.add("a", ions.reset_index(drop=True), identified=1)
    areas = study.quantified()[0].ions.pivot(index="proforma", columns="faims_volts", values="area")
    assert (areas[-60.0] / areas[-45.0]).median() == pytest.approx(5, rel=0.03)


def test_a_run_that_shares_too_few_ions_gets_no_transfer_and_a_warning(tmp_path):
    study, ions = clean(tmp_path)
    study.add("a", ions, identified=1, condition="x")
    study.add("b", ions, identified=ions.index < 3, condition="y")
    tables, record = study.quantified()
    assert "transferred" not in set(tables.quantities.evidence)
    assert any("aligned" in warning for warning in record.warnings)


def test_a_change_of_amount_is_told_from_a_change_of_shape(tmp_path):
    study, ions = clean(tmp_path, noise=0.1)
    for number in range(4):
        treated = number // 2
        area = ions.area * 4.0 ** (treated * (ions.protein == "P1")) * 2.0 ** (treated * (ions.link == 2))
        study.add(f"r{number}", ions.assign(area=area * (number + 1)), 0.8, condition="ab"[treated])
    links = study.quantified()[0].comparisons.query("level == 'residue_pair'").set_index("id")
    assert links.log2_fold_change[[1, 2, 3]].tolist() == pytest.approx([2, 1, 0], abs=0.12)
    assert links.corrected_log2_fold_change[[1, 2, 3]].tolist() == pytest.approx([0, 1, 0], abs=0.12)
    assert links.corrected_q_value[2] < 0.001
    turned = study.quantified(reference="b")[0].comparisons.query("level == 'residue_pair'").set_index("id")
    assert turned.log2_fold_change[1] == pytest.approx(-links.log2_fold_change[1])
    with pytest.raises(InputError, match=r"quantify\.reference: 'c' is not in the sample sheet, which has a, b"):
        Quantify(reference="c").check_names(study.runs)

    study.runs = [replace(run, sample=run.condition) for run in study.runs]
    tables, record = study.quantified()
    assert tables.comparisons.q_value.isna().all() and tables.comparisons.log2_fold_change.notna().any()
    assert "biological replicates" in record.warnings[0]


@pytest.mark.parametrize(("light", "heavy", "shift"), [("DSS", "DSS-d12", 12.07532), ("BS3", "BS3-d4", 4.02511)])
def test_labelled_pairs_with_a_swap(tmp_path, light, heavy, shift):
    study, ions = clean(tmp_path, jitter_seconds=0.3, noise=0.03)
    ions, linkers = ions[ions.link > 0], [light, heavy]
    treated = 1.5 * ions.area * np.where(ions.link <= 5, 4, 1) * (ions.link != 6)
    for name, areas in {"forward": (ions.area, treated), "reverse": (treated, ions.area)}.items():
        twins = ions.assign(linker=heavy, mass=ions.mass + shift, seconds=ions.seconds - 3, area=areas[1])
        both = pd.concat([ions.assign(linker=light, area=areas[0]), twins], ignore_index=True)
        study.add(name, both, identified=(both.linker == light) | (both.link > 15))
    tables, _ = study.quantified(linkers, light="control", heavy="treated", swapped=["reverse"])
    ratios = tables.ratios.pivot(index="id", columns="sample", values="log2_light_to_heavy").drop(6)
    expected = np.log2(1.5) + 2 * (ratios.index <= 5)
    assert np.quantile(np.abs([ratios.forward + expected, ratios.reverse - expected]), 0.9) < 0.15
    links = tables.comparisons.query("level == 'residue_pair'").set_index("id").sort_index()
    assert links.log2_fold_change.drop(6).tolist() == pytest.approx(2.0 * (ratios.index <= 5), abs=0.25)
    assert (links.q_value[:5] < 0.05).all()
    assert (links.seen_in[6], links.condition[6], links.reference[6]) == ("reference", "treated", "control")


def test_a_15n_twin_is_heavier_by_the_nitrogen_that_the_peptides_keep():
    chemistry = resolve_chemistry(["DSS"], Digestion(), Modifications(variable=["Deamidated (N)"]), ["none", "15N"])
    rows = [
        ("AKR", "GKH", "[]", "[]", "none", "none"),
        ("AKR", "GKH", "[]", "[]", "15N", "15N"),
        ("AKR", "GKH", "[]", "[]", "15N", "none"),
        ("GNK", "", '[[2,"Deamidated",0.984016,7]]', "", "none", ""),
    ]
    matches = pd.DataFrame(rows, columns=[f"{name}_{side}" for name in ("peptide", "mods", "label") for side in "ab"])
    assert twin_shifts(matches, chemistry).tolist() == pytest.approx(0.997035 * np.array([13, -13, 0, 4]), abs=1e-4)


def test_only_linkers_that_differ_by_a_label_are_twins():
    twins = linker_twins([presets()[name] for name in ("DSS", "DSSO", "DSS-d12", "DSBU")])
    assert twins == pytest.approx({"DSS": 12.07532, "DSS-d12": -12.07532}, abs=1e-4)


@pytest.mark.parametrize("points", [30, 3000])
def test_the_curve_follows_a_bend_past_wrong_points_and_knows_its_error(points):
    rng = np.random.default_rng(points)
    x, grid = rng.uniform(0, 3600, points), np.linspace(400, 3200, 50)
    y = 20 * np.sin(x / 600) + rng.normal(0, 2, points) + rng.normal(0, 500, points) * (np.arange(points) % 10 == 0)
    curve, sd = fit_curve(x, y)
    assert np.abs(curve(grid) - 20 * np.sin(grid / 600)).max() < (4 if points == 30 else 0.6)
    assert sd == pytest.approx(2, rel=0.5 if points == 30 else 0.2)


def test_transfer_q_values_by_hand():
    q_values = transfer_q_values(np.array([9.0, 1, -np.inf, 5, 3]), np.array([4.0, 2, 0, 1]))
    assert q_values == pytest.approx([0, 1.5 / 4, np.nan, 0, 0.5 / 3], nan_ok=True)


def test_without_ms1_scans_the_step_is_skipped_and_spectra_are_counted(tmp_path):
    study, ions = clean(tmp_path)
    study.add("a", ions, identified=1, condition="x"), study.add("b", ions, identified=1, condition="y")
    write_store(tmp_path / "a", [{}])
    tables, record = study.quantified()
    assert links_by_sample(tables).notna().mean().tolist() == [0, 1]
    assert "1 runs are not quantified, such as a" in record.warnings[0] and "nothing is compared" in record.warnings[1]

    write_store(tmp_path / "b", [{}])
    tables, record = study.quantified()
    assert record.skipped == "the run has no MS1 scans"
    assert tables.quantities.intensity.isna().all() and tables.comparisons.empty
    assert links_by_sample(tables, "spectra").a.tolist() == ions[ions.link > 0].groupby("link").size().tolist()
    assert all((tmp_path / name).exists() for name in QUANTITY_FILES)


def test_a_run_without_matches_or_peaks_is_no_error(tmp_path):
    study, ions = clean(tmp_path)
    study.add("a", ions, identified=1), study.add("none", ions, identified=0), study.add("flat", ions, identified=1)
    scans = SpectrumStore(tmp_path / "flat").scans.to_dict("records")
    write_store(tmp_path / "flat", scans)
    assert links_by_sample(study.quantified()[0]).notna().mean().to_dict() == {"a": 1, "flat": 0, "none": 0}


def test_the_msstats_table_has_every_ion_in_every_run(tmp_path, monkeypatch):
    study, ions = clean(tmp_path)
    study.add("a", ions, identified=1, sample="s", condition="x")
    study.add("again", ions, sample="s", condition="x")
    study.add("b", ions.assign(area=3 * ions.area * (ions.link != 1)), condition="y")
    study.quantified()
    monkeypatch.setattr(lazy, "PART_ROWS", 30)
    record = msstats.write(SimpleNamespace(folder=tmp_path, results=study.results()), tmp_path)
    table = pd.read_csv(tmp_path / "msstats.csv")
    assert record.figures["rows"] == len(table)
    assert table.groupby("Run").BioReplicate.first().to_dict() == {"a": 1, "again": 1, "b": 2}
    areas = table.pivot(index=["ProteinName", "PeptideSequence"], columns="Run", values="Intensity")
    assert len(table) == 3 * len(areas) == 3 * (ions.link > 0).sum()
    assert set(areas.index[areas.b.isna()].get_level_values(0)) == {"P1(1)-P1(1001)"}
    assert (areas.b / areas.a).median() == pytest.approx(3, rel=0.03)
