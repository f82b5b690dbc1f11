"""Starts the Snakefile on a study, and keeps Snakemake's own talk out of the user's way."""

import io
import os
import re
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from pathlib import Path

from xlinkflow.errors import INTERRUPTED, INTERRUPTED_STATUS, InputError
from xlinkflow.kernel_cache import is_writable, preferred_root
from xlinkflow.pipeline.finish.summary import closing_text
from xlinkflow.pipeline.forking.start import fork_server
from xlinkflow.pipeline.jobs.running import disk_full_message, disk_is_full
from xlinkflow.pipeline.layout import STATE, write_json
from xlinkflow.pipeline.locks import claim_folder, failures
from xlinkflow.pipeline.progress import Progress
from xlinkflow.pipeline.start.project import Project
from xlinkflow.pipeline.terminal import Display
from xlinkflow.pipeline.usage import TrueBenchmarks
from xlinkflow.study.model import Study

_FULL_DISK = re.compile("No space left on device|Disk quota exceeded")
_KILLED = re.compile(r"SIGKILL|exit status 137")
_NOTHING_TO_DO = "Nothing to be done"


def workflow_folder() -> Path:
    """A wheel carries the workflow inside the package. In a checkout it lies at the top."""
    package = Path(__file__).parent
    return package / "bundled" if (package / "bundled" / "Snakefile").exists() else package.parents[1]


def _place_caches(output: Path) -> None:
    """Compiled kernels stay in the user's cache, if there is one, since every study needs the same."""
    own = output / ".snakemake" / "cache"
    kernels = preferred_root()
    if "XLINKFLOW_KERNEL_CACHE" not in os.environ:
        os.environ["XLINKFLOW_KERNEL_CACHE"] = str(kernels if is_writable(kernels) else own / "xlinkflow")
    os.environ["XDG_CACHE_HOME"] = str(own)


def _snakemake(arguments: Sequence[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin; Snakemake gives each job its own number
    # In this process, so that killing the command leaves no scheduler behind.
    from snakemake.cli import main

    try:
        main(list(arguments))
    except SystemExit as ending:
        return int(ending.code or 0)
    return 0


@contextmanager
def _on_interrupt(act: Callable[[], None]) -> Iterator[None]:
    before = signal.signal(signal.SIGINT, lambda *_: act())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _forked_jobs(output: Path) -> Iterator[None]:
    with fork_server() as prefix, ExitStack() as undo:
        from snakemake.logging import logger
        from snakemake.shell import shell

        if prefix:
            shell.prefix(prefix.replace("{", "{{").replace("}", "}}"))
            logger.addFilter(benchmarks := TrueBenchmarks(output))
            undo.callback(logger.removeFilter, benchmarks)
        yield


def _run_aloud(arguments: Sequence[str]) -> int:
    """Snakemake handles Ctrl-C first, since it must cancel a cluster's jobs."""
    interrupts = []

    def interrupt() -> None:
        interrupts.append(True)
        raise KeyboardInterrupt

    with _on_interrupt(interrupt):
        status = _snakemake(arguments)
    if interrupts:
        raise KeyboardInterrupt
    return status


def _run_quietly(arguments: Sequence[str], cores: int, log: Path) -> tuple[int, str]:
    """The exit status, and what Snakemake said."""
    from snakemake.logging import logger

    progress = Progress(cores, must_compile=not any(Path(os.environ["XLINKFLOW_KERNEL_CACHE"]).rglob("*.nbi")))
    display, said = Display(progress), io.StringIO()

    def save_log() -> None:
        with suppress(OSError):
            log.parent.mkdir(exist_ok=True)
            log.write_text(said.getvalue(), encoding="utf-8", errors="replace")

    def leave() -> None:
        # Snakemake would wait for its jobs. Left alone they end by themselves, and the next run redoes their files.
        try:
            display.muted = True
            display.close()
            save_log()
            os.write(2, f"{INTERRUPTED}\n".encode())
        finally:
            os._exit(INTERRUPTED_STATUS)

    logger.addFilter(progress)
    with _on_interrupt(leave), display, redirect_stderr(said):
        status = _snakemake(arguments)
    logger.removeFilter(progress)
    save_log()
    return status, said.getvalue()


def _explain_failure(said: str, log: Path, output: Path) -> None:
    """Says why the run stopped, unless a job already has."""
    if any(failures(output).glob("*")):
        return
    if _FULL_DISK.search(said) or disk_is_full(output):
        raise InputError(disk_full_message(output))
    if _KILLED.search(said):
        raise InputError(f"a job was killed, perhaps for lack of memory. Run the same command to go on; see {log}")
    raise InputError(f"the workflow stopped early. Run the same command to go on; Snakemake's account is in {log}")


def run_study(study: Study, cores: int, slurm: bool = False, snakemake_arguments: Sequence[str] = ()) -> int:
    """Returns the exit status. With arguments of its own, or on a cluster, Snakemake speaks for itself."""
    Project(study).sources.check()
    output, folder = study.output, workflow_folder()
    claim_folder(output)
    _place_caches(output)
    resolved = output / STATE / "study.json"
    write_json(resolved, study.settings())
    arguments = [
        *("--configfile", str(resolved), "--snakefile", str(folder / "Snakefile"), "--directory", str(output)),
        *("--workflow-profile", str(folder / "profiles" / "default")),
        *(("--profile", str(folder / "profiles" / "slurm"), "--local-cores") if slurm else ("--cores",)),
        str(cores),
        *snakemake_arguments,
    ]
    if slurm or snakemake_arguments:
        return _run_aloud(arguments)
    log = output / "logs" / "snakemake.log"
    with _forked_jobs(output):
        status, said = _run_quietly(arguments, cores, log)
    if status or not (output / "report.html").exists():
        _explain_failure(said, log, output)
    elif _NOTHING_TO_DO in said:
        print("Everything is up to date.", closing_text(output), sep="\n")
    return status
