"""Real spectra through the whole workflow, with the defaults, scored by the judge that comes with them."""

import subprocess
import sys

import pytest
from end_to_end.commands import XLINKFLOW, call, jobs_of, run, summary


def judge(shared, case, output):
    ended = subprocess.run([sys.executable, shared / "judge", case, output], capture_output=True, text=True)
    assert ended.stdout, ended.stderr
    figures = dict(word.split("=") for word in ended.stdout.splitlines()[0].split()[1:])
    return ended, {name: float(value) for name, value in figures.items()}


@pytest.mark.parametrize("case", ["bsa_dss_mzml", "cas9_dss"])
def test_the_case_passes_the_judge(shared, tmp_path, case):
    run(shared / "data" / case / "study.yaml", tmp_path)
    ended, _ = judge(shared, shared / "data" / case, tmp_path)
    assert ended.returncode == 0, ended.stdout


def test_a_lysate_gives_most_of_its_known_crosslinks(shared, tmp_path):
    ended = run(shared / "data/ecoli_bs3/study.yaml", tmp_path)
    _, figures = judge(shared, shared / "data/ecoli_bs3", tmp_path)
    assert figures["recall"] >= 0.95 and figures["csms_1pct"] >= 225
    assert f"{figures['accepted']:.0f} crosslink spectrum matches" in ended.stdout

    steps = summary(tmp_path)["steps"]
    for step in ("centroid", "precursors", "mass_range"):
        assert steps[step]["skipped"] and not jobs_of(ended, step)
    assert steps["calibration"]["choice"] == "forest" and jobs_of(ended, "calibration")


def test_the_demo_finds_its_simulated_links_and_draws_one(tmp_path):
    import pandas as pd

    from benchmarks.quantify import judge as judge_changes

    output = tmp_path / "demo"
    ended = call(*XLINKFLOW, "demo", "--output", output, "--cores", 2)
    assert str(output / "report.html") in ended.stdout
    for name in (
        "report.html",
        "results.mzid",
        "benchmarks/search/control_1.main.1.tsv",
    ):
        assert (output / name).exists()

    found, truth = (pd.read_csv(output / name, sep="\t") for name in ("csms.tsv", "simulated/truth.tsv"))
    both = found.merge(truth, on=["run", "spectrum_index"], suffixes=("", "_true"))
    pairs = both.filter(regex="^peptide_[ab](_true)?$").replace("I", "L", regex=True)
    right = sum(
        {row.peptide_a, row.peptide_b} == {row.peptide_a_true, row.peptide_b_true} for row in pairs.itertuples()
    )
    assert right > 0.5 * len(truth) and right > 0.97 * len(found)
    assert f"This gave {len(found):,} CSMs at 1%" in (output / "methods.md").read_text()

    tables = (output / name for name in ("quantities.tsv", "comparisons.tsv", "simulated/changes_truth.tsv"))
    figures = judge_changes(
        *(pd.read_csv(path, sep="\t", dtype={"positions_a": "str", "positions_b": "str"}) for path in tables)
    )
    assert figures["present filled"] >= 0.92 and figures["twofold found"] >= 0.85 and figures["false calls"] < 0.1
    assert "moderated t-tests" in (output / "methods.md").read_text()

    ended = run(output / "simulated/study.yaml", output, "exports=featurexml")
    assert jobs_of(ended) == ["exports", "report", "summary"]
    assert "<feature " in (output / "exports/featurexml/control_1.featureXML").read_text()

    best = found.iloc[0]
    picture = tmp_path / "best.svg"
    call(*XLINKFLOW, "spectrum", output, "--run", best.run, "--index", best.spectrum_index, "--output", picture)
    assert "<svg" in picture.read_text()
