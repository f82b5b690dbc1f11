"""The diagnosis as a user meets it, on simulated spectra."""

import json
import shlex
import shutil

import yaml
from end_to_end.commands import SNAKEMAKE, XLINKFLOW, call, jobs_of, run, run_command, summary, tables

ON = "steps.diagnosis=trials"


def test_the_line_to_paste_mends_a_wrong_linker(small_study, finished, reference):
    assert summary(reference)["suggestions"] == [] and summary(reference)["steps"]["diagnosis"]["skipped"]
    ended = run(small_study, finished, ON, "linkers=DSSO")
    assert summary(finished)["settings"]["linkers"] == ["DSSO"]
    [suggestion] = summary(finished)["suggestions"]
    assert (suggestion["key"], suggestion["value"]) == ("linkers", ["DSS"]) and "trial" in suggestion["reason"]
    pasted = shlex.split(ended.stdout.splitlines()[-1].partition("run again with:")[2])
    assert pasted == ["--set", f"linkers={json.dumps(suggestion['value'])}"]

    planned = call(*run_command(small_study, finished, ON, "linkers=DSSO", "fdr=5%"), "--", "--dry-run")
    assert "rule fdr:" in planned.stdout + planned.stderr and "rule diagnose:" not in planned.stdout + planned.stderr


def test_auto_gives_the_right_studys_tables_and_is_recorded(small_study, reference, repository, tmp_path):
    project = shutil.copytree(small_study.parent, tmp_path / "project")
    (project / "study.yaml").write_text(yaml.safe_dump(yaml.safe_load(small_study.read_text()) | {"linkers": ["auto"]}))
    call(*SNAKEMAKE, "-s", repository / "Snakefile", "--cores", 1, "--configfile", project / "study.yaml", cwd=tmp_path)
    assert tables(project / "results") == tables(reference)
    record = yaml.safe_load((project / "results/provenance.yaml").read_text())
    assert record["linkers"] == record["provenance"]["auto_linkers"] == ["DSS"]

    moved = project.rename(tmp_path / "moved")
    ended = run(moved / "study.yaml", moved / "results")
    assert jobs_of(ended) == ["report", "summary"] and "taken from the spectra" in ended.stdout


def test_a_folder_is_all_that_run_needs(small_study, tmp_path):
    shutil.copy(small_study.parent / "control_1.mgf", tmp_path / "bs3_1.mgf")
    shutil.copy(small_study.parent / "proteins.fasta", tmp_path)
    ended = call(*XLINKFLOW, "run", tmp_path, "--", "--dry-run")
    assert "From the spectra: linkers" in ended.stdout and "rule search" in ended.stdout + ended.stderr
    # No spectrum tells BS3 from DSS, so the file's name decides.
    assert yaml.safe_load((tmp_path / "study.yaml").read_text())["linkers"] == ["BS3"]
