"""What surrounds the work of every job: its log, its progress lines, and one plain message if it fails."""

import errno
import gc
import hashlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, fields
from operator import attrgetter
from pathlib import Path
from typing import Any

from xlinkflow import __version__
from xlinkflow.chemistry.names import AUTO
from xlinkflow.errors import InputError
from xlinkflow.pipeline.auto import found_linkers
from xlinkflow.pipeline.layout import JobRecord, lineage, read_json, write_json
from xlinkflow.pipeline.locks import failures, jobs_lock, locked
from xlinkflow.pipeline.usage import own_usage
from xlinkflow.records import StepRecord

_WATCH_SECONDS = 0.5
_PROGRESS_SECONDS = 15.0
_FULL = (errno.ENOSPC, errno.EDQUOT)
_FULL_BYTES = 1 << 20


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


class Job:
    """What a script knows of its job. A long job shows its `status` every few seconds, and every job when it ends."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.params = snakemake.input, snakemake.output, snakemake.params
        self.log, self.status = Path(snakemake.log[0]), ""
        self.rule, self.run = self.log.parent.name, snakemake.wildcards.get("run")
        self.root = next(path for path in Path(self.output.record).parents if path.name == "work").parent
        self.needs = [self.record_name(path) for path in self.input if Path(path).is_relative_to(self.root / "work")]
        part, variant = snakemake.wildcards.get("part"), snakemake.wildcards.get("variant", "main")
        self.label = " ".join(filter(None, (self.rule, self.run, snakemake.wildcards.get("file"))))
        self.label += f" part {part}" * (self.params.get("parts", 1) > 1) + f" ({variant})" * (variant != "main")
        self._started = time.monotonic()
        self._terminal = os.dup(sys.stdout.fileno())

    def __getitem__(self, key: str) -> Any:
        """A study setting, typed. Only those that the rule declares can be read, so none is silently a default."""
        from xlinkflow.study.model import Study

        section, _, name = key.partition(".")
        value = self.params.settings[key]
        if key.endswith("linkers") and AUTO in value:
            found = found_linkers(lineage(self.root, self.needs))
            names = [one if isinstance(one, str) else one["name"] for one in found]
            value = [*(names if section == "run" else found), *(one for one in value if one != AUTO)]
        if section == "run":
            return value
        return attrgetter(key)(Study.model_validate({section: {name: value} if name else value}))

    def record_name(self, path: str) -> str:
        return str(Path(path).relative_to(self.root).with_suffix(".json"))

    def record_of(self, path: str) -> JobRecord:
        """The record of the job that made this input."""
        return dict(read_json(self.root / self.record_name(path)))

    def run_files(self) -> Any:
        """The named inputs as the `RunFiles` of one run."""
        from xlinkflow.preprocess.files import RunFiles

        return RunFiles(**{one.name: Path(path) for one in fields(RunFiles) if (path := self.input.get(one.name))})

    def save(self, *steps: StepRecord, **facts: Any) -> None:
        """The job's last act: its record vouches for all its outputs."""
        for step in steps:
            print(step)
        outputs = [path for name in self.output for path in (Path(name), *sorted(Path(name).rglob("*")))]
        record = {
            "rule": self.rule,
            "run": self.run,
            "needs": self.needs,
            "outputs": [str(path.relative_to(self.root)) for path in outputs],
            "benchmark": f"benchmarks/{self.rule}/{self.log.stem}.tsv",
            "usage": own_usage(),
            "finished_ns": time.time_ns(),
        }
        write_json(self.output.record, facts | record | {"steps": list(map(asdict, steps))})

    def update(self, status: str) -> None:
        self.status = status

    def show(self, state: str) -> None:
        details = ", ".join(filter(None, (f"{state} {time.monotonic() - self._started:.1f} s", self.status)))
        with suppress(OSError):  # a closed pipe or a full disk must not cost the work
            os.write(self._terminal, f"{self.label}: {details}\n".encode(errors="replace"))
            print(details, flush=True)


def _watch(job: Job, dispensable: bool, done: threading.Event) -> None:
    parent, shown = os.getppid(), time.monotonic()
    while not done.wait(_WATCH_SECONDS):
        orphaned = os.getppid() != parent
        if orphaned or (dispensable and any(failures(job.root).glob("*"))):
            os._exit(1)
        if time.monotonic() - shown > _PROGRESS_SECONDS:
            job.show("working for")
            shown = time.monotonic()


def _is_news(message: str, root: Path) -> bool:
    """False if another job has failed with the same words."""
    try:
        (failures(root) / hashlib.sha256(message.encode(errors="replace")).hexdigest()).touch(exist_ok=False)
    except FileExistsError:
        return False
    except OSError:
        pass
    return True


@contextmanager
def running(snakemake: Any, dispensable: bool = False) -> Iterator[Job]:
    """Sends all output, that of C++ libraries too, to the rule's log, and ends the process if the work fails.

    A `dispensable` job gives up as soon as another has failed, so that the user does not wait for it.
    """
    gc.freeze()  # what the imports made is no garbage
    gc.enable()
    job, done, errors = Job(snakemake), threading.Event(), os.dup(sys.stderr.fileno())
    threading.Thread(target=_watch, args=(job, dispensable, done), daemon=True).start()
    try:
        with locked(jobs_lock(job.root), shared=True), job.log.open("w") as handle:
            os.dup2(handle.fileno(), sys.stdout.fileno())
            os.dup2(handle.fileno(), sys.stderr.fileno())
            print(f"xlinkflow {__version__}: {job.label}", f"input: {job.input}", f"output: {job.output}", sep="\n")
            print(f"settings: {job.params.get('settings')}", flush=True)
            yield job
    except Exception as error:
        message = explain(error, job.root)
        with suppress(OSError):
            print(message or traceback.format_exc(), flush=True)
        message = message or f"{job.label} failed unexpectedly ({error!r}). Please report it with {job.log.absolute()}"
        if _is_news(message, job.root):
            os.write(errors, f"Error: {message}\n".encode(errors="replace"))
        sys.exit(1)
    finally:
        done.set()
    job.show("done in")
    gc.freeze()  # the process is about to end, and need not first collect all that its libraries made
