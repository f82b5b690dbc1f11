"""Installed into an empty environment, the package runs a study from a folder outside the checkout."""

import os
import pwd
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from end_to_end.commands import call, tables

pytestmark = pytest.mark.install

SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.fixture
def open_folder():
    """Unlike `tmp_path`, any user may enter it."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


def clean_environment():
    own = ("PYTHONPATH", "XLINKFLOW_KERNEL_CACHE", "XDG_CACHE_HOME")
    return {name: value for name, value in os.environ.items() if name not in own}


def install(python, what, folder, repository):
    call(sys.executable, "-m", "uv", "venv", "--python", python, folder)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python"]
    call(*pip, "install", "--constraint", repository / "requirements.lock", what, env=clean_environment())
    return folder / "bin/xlinkflow"


def test_from_git(small_study, reference, repository, open_folder):
    command = install(sys.executable, f"git+{repository.as_uri()}", open_folder / "environment", repository)
    environment = clean_environment() | {"XDG_CACHE_HOME": str(open_folder / "cache")}
    call(command, "run", small_study, "--output", "out", cwd=open_folder, env=environment)
    assert tables(open_folder / "out") == tables(reference)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_from_a_wheel_as_a_user_who_can_write_to_nothing_but_the_output(
    small_study, reference, repository, open_folder
):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", open_folder, repository)
    command = install(SYSTEM_PYTHON, next(open_folder.glob("*.whl")), open_folder / "environment", repository)
    inputs = shutil.copytree(small_study.parent, open_folder / "inputs")
    inputs.chmod(0o755)
    nobody, output = pwd.getpwnam("nobody"), open_folder / "out"
    output.mkdir()
    os.chown(output, nobody.pw_uid, nobody.pw_gid)
    user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
    environment = {"PATH": os.defpath, "HOME": str(inputs)}
    exports = ["--set", "exports=[mzidentml, xiview]"]
    ended = call(command, "run", "study.yaml", "--output", output, *exports, cwd=inputs, env=environment, **user)
    assert tables(output) == tables(reference) and not ended.stderr
    assert (
        "Choose another folder"
        in call(command, "run", "study.yaml", cwd=inputs, env=environment, status=1, **user).stderr
    )
