"""What surrounds the work of every job: its log, its progress lines, and one plain message if it fails."""

import errno
import gc
import hashlib
import json
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import STUDY, Layout
from xlinkflow.pipeline.locks import failures, jobs_lock, locked
from xlinkflow.records import StepRecord

_WATCH_SECONDS = 0.5
_PROGRESS_SECONDS = 15.0
_FULL = (errno.ENOSPC, errno.EDQUOT)
_FULL_BYTES = 1 << 20


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def write_json(path: str | Path, value: Any) -> None:
    Path(path).write_text(json.dumps(value, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def save_records(path: str | Path, *records: StepRecord) -> None:
    write_json(path, [asdict(record) for record in records])


def load_records(paths: Iterable[str | Path]) -> list[StepRecord]:
    return [StepRecord(**fields) for path in paths for fields in read_json(path)]


def disk_is_full(folder: Path) -> bool:
    space = os.statvfs(folder)
    return space.f_bavail * space.f_frsize < _FULL_BYTES


def disk_full_message(folder: Path) -> str:
    return f"the disk is full. Free some space for {folder.absolute()} and run the same command again"


def explain(error: BaseException, folder: Path) -> str | None:
    """The message for a failure that the user can mend. None for a fault of the program."""
    # Libraries wrap a failed write in errors of their own, so the disk itself is asked too.
    if (isinstance(error, OSError) and error.errno in _FULL) or (folder.is_dir() and disk_is_full(folder)):
        return disk_full_message(folder)
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Set index.memory_mb, or use fewer --cores"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return None


class RunningJob:
    """`root` is the result folder. A long job shows its `status` every few seconds, and every job when it ends."""

    def __init__(self, label: str, root: Path) -> None:
        self.root, self.status = root, ""
        self._label = label
        self._started = time.monotonic()
        self._terminal = os.dup(sys.stdout.fileno())

    def update(self, status: str) -> None:
        self.status = status

    def show(self, state: str) -> None:
        details = ", ".join(filter(None, (f"{state} {time.monotonic() - self._started:.1f} s", self.status)))
        with suppress(OSError):  # a closed pipe must not cost the work
            os.write(self._terminal, f"{self._label}: {details}\n".encode(errors="replace"))


def _watch(job: RunningJob, layout: Layout, dispensable: bool, done: threading.Event) -> None:
    parent, shown = os.getppid(), time.monotonic()
    while not done.wait(_WATCH_SECONDS):
        orphaned = os.getppid() != parent
        if orphaned or (dispensable and any(failures(layout).glob("*"))):
            os._exit(1)
        if time.monotonic() - shown > _PROGRESS_SECONDS:
            job.show("working for")
            shown = time.monotonic()


def _is_news(message: str, layout: Layout) -> bool:
    """False if another job has failed with the same words."""
    try:
        (failures(layout) / hashlib.sha256(message.encode(errors="replace")).hexdigest()).touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:
        pass
    return True


@contextmanager
def running(log: str, dispensable: bool = False) -> Iterator[RunningJob]:
    """Sends all output, that of C++ libraries too, to `log`, and ends the process if the work fails.

    A `dispensable` job gives up as soon as another has failed, so that the user does not wait for it.
    """
    path = Path(log)
    layout = Layout.of_log(path)
    label = path.parent.name if path.stem == STUDY else f"{path.parent.name} {path.stem}"
    job, done, errors = RunningJob(label, layout.root), threading.Event(), os.dup(sys.stderr.fileno())
    threading.Thread(target=_watch, args=(job, layout, dispensable, done), daemon=True).start()
    try:
        with locked(jobs_lock(layout), shared=True), path.open("w") as handle:
            os.dup2(handle.fileno(), sys.stdout.fileno())
            os.dup2(handle.fileno(), sys.stderr.fileno())
            yield job
    except Exception as error:
        message = explain(error, layout.root)
        with suppress(OSError):
            print(message or traceback.format_exc(), flush=True)
        message = message or f"{label} failed unexpectedly ({error!r}). Please report it with {path.absolute()}"
        if _is_news(message, layout):
            os.write(errors, f"Error: {message}\n".encode(errors="replace"))
        sys.exit(1)
    finally:
        done.set()
    job.show("done in")
    gc.freeze()  # the process is about to end, and need not first collect all that its libraries made
