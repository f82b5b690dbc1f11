"""Locks that the operating system releases when their process dies, so that none is ever cleared by hand."""

import errno
import fcntl
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO

from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import STATE


def _acquire(path: Path, mode: int) -> IO[str] | None:
    """The open lock file, or None if another process has it and `mode` says not to wait."""
    path.parent.mkdir(parents=True, exist_ok=True)
    handle = path.open("a+")
    try:
        fcntl.flock(handle, mode)
    except BlockingIOError:
        handle.close()
        return None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
            raise
        print(f"Warning: the file system of {path} has no locks. Start one run at a time there.", file=sys.stderr)
    return handle


@contextmanager
def locked(path: Path, shared: bool = False) -> Iterator[None]:
    """Waits for the lock."""
    handle = _acquire(path, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
    assert handle is not None
    with handle:
        yield


def jobs_lock(root: Path) -> Path:
    """Every job shares this lock while it works."""
    return root / STATE / "jobs.lock"


def failures(root: Path) -> Path:
    """Holds an empty file for each failure that a job of this run has explained to the user."""
    return root / STATE / "failures"


@cache
def claim_folder(output: Path) -> IO[str]:
    """Makes this process the only one to run the workflow in `output`, for as long as it lives."""
    try:
        handle = _acquire(output / STATE / "run.lock", fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        raise InputError(f"cannot write to {output}: {error.strerror}. Choose another folder with --output") from error
    if handle is None:
        raise InputError(f"another run is working in {output}. Wait for it, or choose another folder with --output")
    idle = _acquire(jobs_lock(output), fcntl.LOCK_EX | fcntl.LOCK_NB)
    if idle is None:
        print("Waiting for the jobs of an interrupted run to end", flush=True)
        idle = _acquire(jobs_lock(output), fcntl.LOCK_EX)
    assert idle is not None
    idle.close()
    shutil.rmtree(failures(output), ignore_errors=True)
    failures(output).mkdir(exist_ok=True)
    return handle
