import subprocess
import sys


def job(tmp_path, body):
    log = tmp_path / "logs/search/a.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    script = f"import os, time\nfrom xlinkflow.pipeline import job as module\nmodule._PROGRESS_SECONDS = 0\n{body}"
    return subprocess.run([sys.executable, "-c", script, log], capture_output=True, text=True, timeout=60), log


def test_output_goes_to_the_log_and_progress_to_the_terminal(tmp_path):
    work = "job.update('1 of 2'); os.write(2, b'chatter'); time.sleep(1.2)"
    ended, log = job(tmp_path, f"with module.running(os.sys.argv[1]) as job: {work}")
    assert log.read_text() == "chatter" and not ended.stderr
    assert "search a: working for" in ended.stdout and ended.stdout.endswith(" s, 1 of 2\n")


def test_a_fault_of_the_program_points_to_its_traceback(tmp_path):
    ended, log = job(tmp_path, "with module.running(os.sys.argv[1]): 1 / 0")
    assert ended.returncode == 1 and str(log) in ended.stderr and "Traceback" not in ended.stderr
    assert "Traceback" in log.read_text()


def test_a_dispensable_job_gives_up_when_another_has_failed(tmp_path):
    (tmp_path / "work/state/failures").mkdir(parents=True)
    job(tmp_path, "with module.running(os.sys.argv[1]): 1 / 0")
    ended, _ = job(tmp_path, "with module.running(os.sys.argv[1], dispensable=True): time.sleep(30)")
    assert ended.returncode == 1 and not ended.stderr
