import os
import shlex
import signal
import subprocess
import sys

import pytest

from xlinkflow.pipeline.forking.start import fork_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its jobs")
WAITING = "import os, time\nprint(os.getpid(), os.getppid(), flush=True)\ntime.sleep(60)"


@pytest.fixture(scope="module")
def prefix():
    with fork_server() as words:
        yield words


def start(prefix, folder, code, **environment):
    (folder / "job.py").write_text(code)
    command = f"{prefix} {shlex.quote(sys.executable)} job.py"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, shell=True, cwd=folder, env=os.environ | environment, **pipes)


def ended(process):
    """It returns only once the job too has closed its output."""
    return *process.communicate(timeout=30), process.returncode


def test_jobs_share_imports_but_have_their_own_folder_environment_streams_and_state(prefix, tmp_path):
    code = """
import os, sys, tempfile, colorsys
print(os.getppid(), os.getcwd(), tempfile.gettempdir(), hasattr(colorsys, "touched"), "wave" in sys.modules)
colorsys.touched = True
sys.exit("complaint")
import wave
"""
    servers = set()
    for folder in (tmp_path / "one", tmp_path / "two"):
        folder.mkdir()
        output, errors, status = ended(start(prefix, folder, code, TMPDIR=str(folder)))
        server, *seen = output.split()
        assert (seen, errors, status) == ([str(folder), str(folder), "False", "True"], "complaint\n", 1)
        servers.add(int(server))
    assert len(servers) == 1 and os.getpid() not in servers


def test_what_the_server_cannot_take_runs_as_it_is(prefix, tmp_path):
    _, errors, status = ended(start(prefix, tmp_path, "import no_such_module"))
    assert status == 1 and "No module named 'no_such_module'" in errors
    assert subprocess.check_output(f"{prefix} echo words", shell=True) == b"words\n"


@pytest.mark.parametrize(("victim", "status"), [("job", 137), ("client", -9)])
def test_a_job_and_its_client_die_together(prefix, tmp_path, victim, status):
    process = start(prefix, tmp_path, WAITING)
    job = int(process.stdout.readline().split()[0])
    os.kill(job if victim == "job" else process.pid, signal.SIGKILL)
    assert job != process.pid and ended(process) == ("", "", status)


def test_the_server_takes_its_jobs_with_it_and_later_ones_run_alone(tmp_path):
    with fork_server() as prefix:
        process = start(prefix, tmp_path, WAITING)
        assert process.stdout.readline()
    assert ended(process) == ("", "", 137)
    assert ended(start(prefix, tmp_path, "import os; print(os.getppid())")) == (f"{os.getpid()}\n", "", 0)
