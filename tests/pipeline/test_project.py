import os
import shutil

import pytest
import yaml

from xlinkflow.errors import InputError
from xlinkflow.pipeline.checksums import sha256
from xlinkflow.pipeline.finish.provenance import write_provenance
from xlinkflow.pipeline.layout import slug, write_json
from xlinkflow.pipeline.start.folder import tidy
from xlinkflow.pipeline.start.history import announce_changes
from xlinkflow.pipeline.start.project import Project
from xlinkflow.preprocess.steps import NO_FEATURES, STEPS, expected_facts, why_skipped
from xlinkflow.study.load import load_study, merged, study_from
from xlinkflow.study.sections.preprocess import Steps


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "project"
    (folder / "results/work/state").mkdir(parents=True)
    monkeypatch.chdir(folder / "results")
    for name in ("a.mzML", "b.mzML", "p.fasta", "q.fasta"):
        (folder / name).write_text(name)

    def project(changes=None, folder=folder):
        return Project(
            study_from(merged({"spectra": "a.mzML", "fasta": "p.fasta", "linkers": "BS3"}, changes or {}), folder)
        )

    return project


def test_a_step_that_is_off_may_rule_out_later_ones(tmp_path):
    everything = expected_facts(tmp_path / "a.mzML")
    profile = everything | {"as_read": everything["as_read"] | dict.fromkeys(STEPS[1:4], "profile")}
    assert not any(why_skipped(step, Steps(), profile) for step in STEPS)
    reasons = [why_skipped(step, Steps(centroid="none"), profile) for step in STEPS]
    assert reasons == ["switched off", "profile", "profile", "profile", None, None]
    assert why_skipped("precursors", Steps(features="none"), profile) == NO_FEATURES
    assert not why_skipped("precursors", Steps(features="none", precursors="envelope"), profile)


def test_each_run_is_searched_with_its_own_linker_and_fragmentation(project):
    runs = [
        {"name": "a", "path": "a.mzML"},
        {"name": "b", "path": "b.mzML", "linkers": ["dsso"], "fragmentation": "ETD"},
    ]
    setting = project({"spectra": [], "runs": runs}).setting
    assert [setting("run.linkers", run=run) for run in "ab"] == [["BS3"], ["DSSO"]]
    assert [setting("search.fragmentation", run=run) for run in "ab"] == ["auto", "ETD"]
    assert setting("linkers") == ["BS3", "dsso"]
    with pytest.raises(InputError, match="no linker"):
        project({"spectra": [], "runs": runs, "linkers": []})


def test_a_spectrum_file_with_a_new_time_counts_by_its_content(project):
    first = project()
    path, root = first.runs["a"].path, first.study.output
    tidy(root, first.sources)
    (root / "work/read").mkdir()
    write_json(root / "work/read/a.json", {"sha256": sha256(path)})
    os.utime(path, ns=(1, 1))
    assert project().setting("run.spectra", run="a") == first.setting("run.spectra", run="a")
    path.write_text("A.mzML")
    assert project().setting("run.spectra", run="a") != first.setting("run.spectra", run="a")


def test_results_are_kept_once_and_the_changes_are_named(project, capsys):
    first = project({"variants": {"loose": {"fdr.csm": 0.5}}})
    root = first.study.output
    announce_changes(first)
    (root / "variants/loose").mkdir(parents=True)
    for name in ("csms.tsv", "report.html", "variants/loose/csms.tsv", "notes.txt"):
        (root / name).write_text(name)
    announce_changes(first)
    assert not capsys.readouterr().out and not (root / "previous").exists()

    (root.parent / "p.fasta").write_text("other")
    announce_changes(project({"fdr.ppi": 0.05, "spectra": "*.mzML"}))
    said = capsys.readouterr().out
    for words in ("fdr.ppi was 0.01, and is now 0.05", "variant loose is dropped", "run b is new", "of p.fasta has"):
        assert words in said and words in (root / "previous/1/replaced_because.txt").read_text()
    assert (root / "previous/1/variants/loose/csms.tsv").read_text() == "variants/loose/csms.tsv"
    assert not (root / "variants/loose").exists() and (root / "notes.txt").exists()

    announce_changes(project())  # the start before made nothing
    assert [path.name for path in (root / "previous").iterdir()] == ["1"]
    (root / "csms.tsv").unlink()
    (root / "csms.tsv").write_text("new")
    announce_changes(project({"fdr.csm": 0.02}))
    assert [(root / f"previous/{n}/csms.tsv").read_text() for n in (1, 2)] == ["csms.tsv", "new"]


def test_the_provenance_record_moves_with_its_project_and_finds_files_outside_it(project, tmp_path):
    def recorded(changes):
        one = project(changes)
        path = one.study.output / "provenance.yaml"
        write_provenance(one.description(), {str(one.runs["a"].path): "0" * 64}, path)
        return path

    assert str(tmp_path) not in recorded({"variants": {"other": {"fasta": "q.fasta"}}}).read_text()
    moved = shutil.copytree(tmp_path / "project", tmp_path / "deeper/moved")
    study = load_study(moved / "results/provenance.yaml")
    assert study.fasta == [moved / "p.fasta"] and study.variants["other"]["fasta"] == [str(moved / "q.fasta")]
    assert list(study.provenance.sha256) == [str(study.runs[0].path)] == [str(moved / "a.mzML")]

    (tmp_path / "outside.fasta").write_text("x")
    record = recorded({"fasta": str(tmp_path / "outside.fasta")})
    assert yaml.safe_load(record.read_text())["fasta"] == ["../../outside.fasta"]
    study = load_study(shutil.copy(record, moved / "results/provenance.yaml"))
    assert study.fasta == [tmp_path / "outside.fasta"] and study.runs[0].path == moved / "a.mzML"


def test_different_names_never_share_a_file():
    names = ["a b", "a_b", "a.b", "a{b}", "é", "è", "x" * 300, "x" * 301, "a.1"]
    slugs = [slug(name) for name in names]
    assert len(set(slugs)) == len(names) and all(len(one) < 100 and one.isascii() and "." not in one for one in slugs)
