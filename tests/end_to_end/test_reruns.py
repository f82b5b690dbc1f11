"""Only what changed is done again, and however a result came about, its tables are the same."""

import os
import shutil
import signal
import subprocess
import time

import pandas as pd
import yaml
from end_to_end.commands import jobs_of, run, run_command, summary, tables, the_error

BOTH_SEARCHES = ["search control_1", "search treated_1"]


def test_nothing_runs_again_but_what_was_deleted(small_study, finished, reference):
    assert jobs_of(run(small_study, finished)) == ["report", "summary"]  # they name the folder, which is a copy
    ended = run(small_study, finished)
    assert jobs_of(ended) == [] and "up to date" in ended.stdout and "residue pairs" in ended.stdout
    (finished / "report.html").unlink()
    assert jobs_of(run(small_study, finished)) == ["report"]
    for name in ("by_sample.tsv", "by_condition.tsv", "unfiltered/noncovalent.tsv"):
        (finished / name).unlink()
    assert jobs_of(run(small_study, finished)) == ["fdr", "quantify", "report", "summary"] and tables(
        finished
    ) == tables(reference)
    assert all(log.stat().st_size for log in finished.glob("logs/*/*")) and not (finished / "previous").exists()


def test_a_project_that_was_copied_or_renamed_repeats_no_search(small_study, reference, tmp_path):
    project = shutil.copytree(small_study.parent, tmp_path / "first")
    settings = ("exports=xiview", f"index.cache={project}/indexes")
    run(project / "study.yaml", project / "results", *settings)
    assert str(tmp_path) not in (project / "results/provenance.yaml").read_text()
    copy = shutil.copytree(project, tmp_path / "elsewhere/copy", copy_function=shutil.copy)
    # The worst order that a plain copy can give its files.
    for age, path in enumerate(sorted(project.rglob("*"), key=os.path.getmtime)):
        os.utime(copy / path.relative_to(project), (time.time() - age / 1000,) * 2)
    shutil.rmtree(project)
    (copy / "results/exports/xiview/proteins.fasta").unlink()
    ended = run(copy / "study.yaml", copy / "results", "exports=xiview", f"index.cache={copy}/indexes")
    assert jobs_of(ended) == ["exports", "report", "summary"] and "Changed" not in ended.stdout
    assert (copy / "results/exports/xiview/proteins.fasta").exists()

    renamed = copy.rename(tmp_path / "renamed")
    run(renamed / "results/provenance.yaml", tmp_path / "again")
    assert tables(tmp_path / "again") == tables(reference)


def test_without_snakemakes_notes_a_changed_setting_is_still_followed(small_study, finished, reference):
    shutil.rmtree(finished / ".snakemake")
    run(small_study, finished, "fdr.csm=50%")
    assert summary(finished)["counts"]["csms"] > summary(reference)["counts"]["csms"]


def test_an_fdr_or_a_report_setting_repeats_no_search(small_study, finished, reference):
    assert jobs_of(run(small_study, finished, "report.title=Mine")) == ["report", "summary"]
    ended = run(small_study, finished, "fdr.csm=50%")
    assert (
        jobs_of(ended) == ["fdr", "quantify", "report", "summary"]
        and "fdr.csm was 0.01, and is now 0.5" in ended.stdout
    )
    assert tables(finished / "previous/2") == tables(reference)
    assert "Mine" in (finished / "previous/2/report.html").read_text()
    assert summary(finished)["counts"]["csms"] > summary(reference)["counts"]["csms"]


def test_a_fasta_counts_by_its_content(small_study, finished, tmp_path):
    fasta = shutil.copy(small_study.parent / "proteins.fasta", tmp_path / "proteins.fasta")
    assert jobs_of(run(small_study, finished, f"fasta={fasta}"), "read") == []
    fasta.touch()
    assert jobs_of(run(small_study, finished, f"fasta={fasta}")) == []
    before = fasta.stat()
    fasta.write_text(fasta.read_text().replace("A", "G", 40).replace(">", ">x"))
    os.utime(fasta, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert jobs_of(run(small_study, finished, f"fasta={fasta}"), "search") == BOTH_SEARCHES
    assert len(list(finished.glob("work/index/*/"))) == 1


def test_an_unreadable_run_is_named_can_be_left_out_and_is_searched_alone_once_mended(
    small_study, finished, reference, tmp_path
):
    whole = (small_study.parent / "control_1.mgf").read_text()
    added, sheet = tmp_path / "added.mgf", tmp_path / "samples.tsv"
    added.write_text(whole[: whole.rindex("END IONS")])
    rows = pd.read_csv(small_study.parent / "samples.tsv", sep="\t", dtype=str)
    rows["file"] = [small_study.parent / name for name in rows["file"]]
    pd.concat([rows, pd.DataFrame({"file": [added], "run": ["added"]})]).to_csv(sheet, sep="\t", index=False)

    message = the_error(run(small_study, finished, f"samples={sheet}", status=1))
    assert str(added) in message and "skip_unreadable" in message

    ended = run(small_study, finished, f"samples={sheet}", "skip_unreadable=true")
    assert jobs_of(ended, "search") == jobs_of(ended, "read") == [] and "added is left out" in ended.stdout
    assert tables(finished) == tables(reference) and list(summary(finished)["left_out"]) == ["added"]

    added.write_text(whole)
    ended = run(small_study, finished, f"samples={sheet}")
    assert jobs_of(ended, "read") + jobs_of(ended, "search") == ["read added", "search added"]
    assert summary(finished)["counts"]["runs"] == 3


def test_a_damaged_index_is_rebuilt(small_study, finished, reference):
    largest = max(finished.glob("work/index/*/*"), key=lambda path: path.stat().st_size)
    whole = largest.read_bytes()
    largest.write_bytes(whole[::-1])
    assert jobs_of(run(small_study, finished), "database") == ["database"]
    assert largest.read_bytes() == whole and tables(finished) == tables(reference)


def test_an_output_that_its_job_did_not_finish_is_made_again(small_study, finished, reference):
    (finished / "work/search/main/treated_1.1.parquet").write_bytes(b"")
    (finished / "work/search/main/treated_1.1.json").unlink()
    (finished / "csms.tsv").unlink()  # validation had not begun
    assert jobs_of(run(small_study, finished), "search") == ["search treated_1"]
    assert tables(finished) == tables(reference)


def test_killed_again_and_again_the_same_command_finishes_with_the_same_tables(small_study, reference, tmp_path):
    command = run_command(small_study, tmp_path, cores=2)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        assert any("done" in line for line in process.stdout)
        os.killpg(process.pid, signal.SIGINT)  # Ctrl-C
        assert process.communicate()[1] == "Interrupted. Finished work is kept: give the same command to go on.\n"
    assert process.returncode == 130
    # Snakemake learns that a job is done only after the job says so: each kill leaves an output that it cannot trust.
    for moment, kill in (("read ", os.killpg), ("search ", os.kill), ("fdr", os.killpg)):
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as process:
            assert any(line.startswith(moment) and "done" in line for line in process.stdout)
            kill(process.pid, signal.SIGKILL)
    (tmp_path / "csms.tsv").write_text("half a fi")
    run(small_study, tmp_path)
    assert tables(tmp_path) == tables(reference)


def test_a_second_run_at_one_folder_is_refused_and_a_split_run_gives_the_same_tables(small_study, finished, reference):
    command = run_command(small_study, finished, "jobs.max_spectra=50", cores=2)
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as first:
        assert first.stdout.readline()
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another run" in the_error(run(small_study, finished, "fdr.csm=0.5", status=1))
        finally:
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode == 0 and tables(finished) == tables(reference)
    parts = sorted(path.stem for path in finished.glob("benchmarks/search/*"))
    assert parts == [f"{run}.main.{part}" for run in ("control_1", "treated_1") for part in (1, 2)]
    assert summary(finished)["runs"] == summary(reference)["runs"]


def test_the_provenance_record_alone_repeats_the_analysis(reference, tmp_path):
    record = shutil.copy(reference / "provenance.yaml", tmp_path / "record.yaml")
    run(record, tmp_path / "again")
    assert tables(tmp_path / "again") == tables(reference)

    changed = yaml.safe_load(record.read_text())
    assert {"python", "numba", "pyopenms"} <= set(changed["provenance"]["versions"])
    changed["provenance"]["sha256"][changed["runs"][0]["path"]] = "0" * 64
    record.write_text(yaml.safe_dump(changed))
    assert "control_1.mgf has changed" in the_error(run(record, tmp_path / "again", status=1))


def test_a_benchmark_measures_the_job_and_not_what_stands_in_for_it(reference):
    [row] = pd.read_csv(reference / "benchmarks/search/control_1.main.1.tsv", sep="\t").itertuples()
    assert row.max_rss > 50 and row.cpu_time > 0  # a bare Python takes 10 MB, and pandas alone over 50
