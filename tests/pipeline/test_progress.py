import logging
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from xlinkflow.pipeline.progress import Progress


class Run:
    def __init__(self, cores=1, must_compile=False, **stats):
        self.now = 0.0
        self.progress = Progress(cores, must_compile, lambda: self.now)
        self.log("run_info", stats=stats | {"total": sum(stats.values())})

    def log(self, event, **fields):
        assert self.progress.filter(logging.makeLogRecord({"event": event, **fields}))

    def job(self, rule, seconds, total=None):
        self.log("job_info", jobid=1, rule_name=rule)
        self.now += seconds
        self.log("job_finished", job_id=1)
        self.log("progress", done=self.progress.done + 1, total=total or self.progress.total)


@pytest.mark.parametrize(("cores", "seconds"), [(1, 400), (2, 200)])
def test_jobs_take_as_long_as_the_finished_ones_of_their_rule(cores, seconds):
    run = Run(cores, search=5, all=1)
    run.job("search", 100)
    assert run.progress.seconds_left() == seconds
    run.log("job_info", jobid=2, rule_name="search")
    run.now += 40
    assert run.progress.seconds_left() == seconds - 40 / cores


def test_no_time_is_promised_before_the_runs_are_read():
    run = Run(read=1, survey=1, all=1)
    run.job("read", 10)
    assert run.progress.text() == "1 of 3 jobs, time left not yet known"
    run.job("survey", 3, total=6)
    assert run.progress.text() == "2 of 6 jobs, about 60 s left"


def test_the_first_compilation_is_named_and_counted():
    first, later = (Run(must_compile=cold, kernels=1, all=1) for cold in (True, False))
    for run in (first, later):
        run.log("job_info", jobid=1, rule_name="kernels")
    assert first.progress.text() == "0 of 2 jobs, about 40 s left: compiling (first run only)"
    assert later.progress.text() == "0 of 2 jobs, about 5 s left: kernels"
    later.now = 25
    assert later.progress.text() == "0 of 2 jobs, about 15 s left: compiling (first run only)"


SHOW = """
import os, time
from xlinkflow.pipeline import terminal
from xlinkflow.pipeline.progress import Progress
terminal._PLAIN_SECONDS = 0.1
progress = Progress(1, False)
progress.done, progress.total = 1, 2
with terminal.Display(progress):
    os.write(1, b"read a: done in 1.0 s\\n[bold]Results\\n")
    os.write(2, b"Error: x\\n")
    time.sleep(0.7)
"""


def test_without_a_terminal_the_lines_are_plain():
    ended = subprocess.run([sys.executable, "-c", SHOW], capture_output=True, text=True, timeout=60)
    assert "read a: done in 1.0 s\n[bold]Results\n" in ended.stdout and "\nProgress: 1 of 2 jobs, about" in ended.stdout
    assert "\x1b" not in ended.stdout and ended.stderr == "Error: x\n"


def test_what_an_interrupted_job_says_just_before_the_launcher_notices_is_dropped():
    script = SHOW.replace("_PLAIN_SECONDS = 0.1", "_HOLD_SECONDS = 2").replace("(progress):", "(progress) as display:")
    script += "    display.muted = True\n    time.sleep(2)\n"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_a_terminal_gets_one_live_display_under_the_messages():
    screen, terminal = pty.openpty()
    shown = b""
    with subprocess.Popen(
        [sys.executable, "-c", SHOW], stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"1 of 2 jobs, about" in shown and b"Progress:" not in shown
    assert b"[bold]Results\r\n" in shown and b"Error: x\r\n" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is given back"
