"""What a user kept from release 0.1.0 (b34f408) goes on working.

That release simulated the study in this folder, made results.tar.xz from it, and printed script.json. None of them is
ever made again. In the archive, /STUDY stands for the study's folder, and Snakemake's logs and caches are left out.
Later releases may correct scores and add columns, so the tests ask for the same columns and nearly the same links.
"""

import json
import shutil
import sys
import tarfile
from pathlib import Path

import pandas as pd
import pytest
from end_to_end.commands import XLINKFLOW, call

import xlinkflow

STORED = Path(__file__).parent
TABLES = ("csms", "peptide_pairs", "residue_pairs", "ppis", "psms", "by_sample", "by_condition")
RULES = """all calibration centroid compare database download exports kernels mass_range peak_filter precursors read
report search structures summary survey tool validate validate_variant"""


def unpack(folder):
    """The study and its results, as if they had been made in this folder."""
    shutil.copytree(STORED, folder)
    with tarfile.open(folder / "results.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    for path in (folder / "results").rglob("*"):
        if path.is_file() and b"/STUDY" in (content := path.read_bytes()):
            path.write_bytes(content.replace(b"/STUDY", bytes(folder)))
    return folder


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """Tests must not change this copy."""
    return unpack(tmp_path_factory.mktemp("released") / "study")


def read_tsv(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def assert_nearly_the_same(now, then):
    now, then = set(now), set(then)
    assert len(then) >= 10
    assert len(now & then) >= 0.85 * len(then)
    assert len(now - then) <= 0.25 * len(then)


def assert_results_agree(now, then):
    for old in set(then.rglob("*.tsv")) - set(then.glob("benchmarks/**/*.tsv")):
        assert set(read_tsv(old).columns) <= set(read_tsv(now / old.relative_to(then)).columns), old
    for folder in (".", "variants/envelope"):
        for name, columns in {
            "csms": ["run", "scan", "peptide_a", "peptide_b"],
            "residue_pairs": ["proteins_a", "positions_a", "proteins_b", "positions_b"],
        }.items():
            tables = [read_tsv(results / folder / f"{name}.tsv")[columns] for results in (now, then)]
            assert_nearly_the_same(*(map(frozenset, table.to_numpy()) for table in tables))
    assert set(read_tsv(now / "by_condition.tsv")["condition"]) == {"control", "treated"}
    assert read_tsv(now / "variants.tsv")["variant"].tolist() == ["main", "envelope"]


@pytest.mark.parametrize("folder", ["results", "results/variants/envelope"])
def test_the_result_folder_opens_whole(kept, folder):
    results = xlinkflow.read_results(kept / folder)
    for name in TABLES:
        table, written = getattr(results, name), read_tsv(kept / folder / f"{name}.tsv")
        assert set(written.columns) <= set(table.columns)
        if "accepted" in table:
            assert table["score"][table["accepted"]].tolist() == pytest.approx(written["score"].astype(float).tolist())
        else:
            assert table["csms"].tolist() == written["csms"].astype(int).tolist()
    assert len(results.noncovalent) == len(read_tsv(kept / folder / "unfiltered/noncovalent.tsv"))
    assert "fdr" in [record.step for record in results.records]


def test_a_spectrum_is_drawn_from_the_result_folder(kept, tmp_path):
    best, drawing = read_tsv(kept / "results/csms.tsv").iloc[0], tmp_path / "best.svg"
    call(*XLINKFLOW, "spectrum", kept / "results", "--run", best["run"], "--scan", best["scan"], "--output", drawing)
    assert best["run"] in drawing.read_text()


def test_the_script_runs(kept, tmp_path):
    now = json.loads(call(sys.executable, kept / "script.py", kept / "study.yaml", tmp_path).stdout)
    then = json.loads((kept / "script.json").read_text())
    assert_nearly_the_same(now.pop("links"), then.pop("links"))
    for columns in ("match_columns", "ion_columns"):
        assert set(then.pop(columns)) <= set(now.pop(columns))
    assert now == then


def test_the_study_and_its_provenance_run_again_over_the_old_results(kept, tmp_path):
    folder = unpack(tmp_path / "study")
    results = folder / "results"
    provenance = (results / "provenance.yaml").read_bytes()

    def run(study, *arguments):
        return call(*XLINKFLOW, "run", study, "--output", results, "--cores", 1, *arguments)

    (results / "csms.tsv").unlink()
    run(folder / "study.yaml")
    assert_results_agree(results, kept / "results")

    (results / "csms.tsv").unlink()
    (results / "provenance.yaml").write_bytes(provenance)
    run(results / "provenance.yaml")
    assert_results_agree(results, kept / "results")

    assert set(RULES.split()) <= set(run(folder / "study.yaml", "--", "--list-rules").stdout.split())
    run(folder / "study.yaml", "--", "--dry-run", "validate", "exports", "summary", "report", "compare")
