"""A mistake ends with one message and no traceback, wherever it surfaces."""

import shlex
import shutil
import subprocess

import pytest
from download.local_server import local_server
from end_to_end.commands import call, run, run_command, summary, tables, the_error


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("serach.max_isotope_error=2", "Did you mean search?"),
        ("fasta=protein.fasta", "Did you mean proteins.fasta"),
        ("linkers=DSSS", "Did you mean DSS"),
        ("structures=nowhere.pdb", "nowhere.pdb does not exist"),
        ("structures=samples.tsv", "samples.tsv"),
        ("fdr.csm", "KEY.PATH=VALUE"),
    ],
)
def test_a_mistake_in_the_study_stops_before_anything_is_written(small_study, tmp_path, setting, words):
    assert words in the_error(run(small_study, tmp_path / "out", setting, status=1))
    assert not (tmp_path / "out").exists()


def test_an_output_that_is_a_file_is_named(small_study):
    assert "cannot write to" in the_error(run(small_study, small_study, status=1))


def test_a_mistake_inside_a_rule_is_one_message(small_study, finished, tmp_path):
    (tmp_path / "dna.fasta").write_text(">gene\n" + "ACGTTGCA" * 50 + "\n")
    assert "dna.fasta" in the_error(run(small_study, finished, f"fasta={tmp_path}/dna.fasta", status=1))


def test_a_search_beyond_the_memory_budget_is_refused(small_study, finished):
    large = (
        "index.memory_mb=512",
        "modifications.max_variable=5",
        "digestion.specificity=semi",
        "modifications.variable=Methyl (DESTNQ)",
    )
    assert "index.memory_mb allows 512 MB" in the_error(run(small_study, finished, *large, status=1))


def test_a_download_gives_up_after_its_attempts(small_study, finished):
    with local_server() as server:
        server.files["more.fasta"], server.faults = b">A\nPEPTKIDE\n", [500]
        ended = run(
            small_study, finished, f"download.urls={server.url}/files/more.fasta", "download.attempts=1", status=1
        )
    assert "the server answers 500" in the_error(ended)


def test_jobs_that_fail_alike_say_so_once(small_study, finished):
    ended = run(small_study, finished, "tool=no-such-program {input} {output}", cores=2, status=1)
    assert "cannot start no-such-program" in the_error(ended)


def test_a_study_without_a_match_still_ends_with_tables_and_a_report(small_study, finished, tmp_path):
    (tmp_path / "one.mgf").write_text("BEGIN IONS\nPEPMASS=60.1\nCHARGE=2+\n50.0 10\nEND IONS\n")
    run(
        small_study,
        finished,
        "samples=null",
        f"spectra={tmp_path}/one.mgf",
        "steps={calibration: forest}",
        "exports=mzidentml",
    )
    assert summary(finished)["counts"]["csms"] == 0 and (finished / "report.html").exists()
    assert (finished / "csms.tsv").read_text().startswith("run\tspectrum_index")


@pytest.mark.parametrize("kilobytes", [8, 400])
def test_a_full_disk_is_named_and_the_run_goes_on_once_there_is_room(small_study, reference, tmp_path, kilobytes):
    private = ["unshare", "--mount", "--map-root-user"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("needs a private mount namespace for a small file system")
    disk, command = tmp_path / "disk", shlex.join(run_command(small_study, tmp_path / "disk/out"))
    disk.mkdir()
    script = f"mount -t tmpfs -o size={kilobytes}k tmpfs disk && ! {command}"
    if kilobytes > 8:
        script += f" && mount -o remount,size=200m disk && {command} && cp -r disk/out kept"
    assert "the disk is full" in the_error(call(*private, "sh", "-c", script, cwd=tmp_path))
    assert kilobytes == 8 or tables(tmp_path / "kept") == tables(reference)
