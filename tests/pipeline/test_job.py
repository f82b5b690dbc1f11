import subprocess
import sys

START = """
import os, sys, time, types
from xlinkflow.pipeline.jobs import running as module
module._PROGRESS_SECONDS = 0

class Named(dict):
    __getattr__ = dict.__getitem__

snakemake = types.SimpleNamespace(
    log=["logs/search/a.log"], input=[], output=Named(record="work/search/a.json"), wildcards={"run": "a"},
    params=Named(settings={"search.top_peptides": 3}),
)
"""


def job(tmp_path, body):
    log = tmp_path / "logs/search/a.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-c", START + body]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, cwd=tmp_path), log


def test_a_script_cannot_read_a_setting_that_its_rule_does_not_declare(tmp_path):
    work = "print('top', job['search.top_peptides']); job['search.exhaustive']"
    ended, log = job(tmp_path, f"with module.running(snakemake) as job: {work}")
    assert "top 3" in log.read_text() and "KeyError('search.exhaustive')" in ended.stderr


def test_output_goes_to_the_log_and_progress_to_the_terminal(tmp_path):
    work = "job.update('1 of 2'); os.write(2, b'chatter'); time.sleep(1.2)"
    ended, log = job(tmp_path, f"with module.running(snakemake) as job: {work}")
    assert "chatter" in log.read_text() and not ended.stderr
    assert "search a: working for" in ended.stdout and ended.stdout.endswith(" s, 1 of 2\n")


def test_a_fault_of_the_program_points_to_its_traceback(tmp_path):
    ended, log = job(tmp_path, "with module.running(snakemake): 1 / 0")
    assert ended.returncode == 1 and str(log) in ended.stderr and "Traceback" not in ended.stderr
    assert "Traceback" in log.read_text()


def test_a_dispensable_job_gives_up_when_another_has_failed(tmp_path):
    (tmp_path / "work/state/failures").mkdir(parents=True)
    job(tmp_path, "with module.running(snakemake): 1 / 0")
    ended, _ = job(tmp_path, "with module.running(snakemake, dispensable=True): time.sleep(30)")
    assert ended.returncode == 1 and not ended.stderr
