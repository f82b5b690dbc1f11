"""Shows a run's progress: one live line on a terminal, and plain lines anywhere else."""

import os
import re
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from xlinkflow.pipeline.progress import Progress

_PLAIN_SECONDS = 15.0
_HOLD_SECONDS = 0.3
_JOB_LINE = re.compile(r".+: (done in|working for) [\d.]+ s.*")
_STDOUT, _STDERR = 1, 2


class Display(ExitStack):
    """While it is open, what the jobs write passes through it, so that nothing lands in the middle of the live line."""

    def __init__(self, progress: Progress) -> None:
        super().__init__()
        self.progress, self.latest, self.muted = progress, "", False

    def __enter__(self) -> "Display":
        sys.stdout.flush()
        console = Console(file=self.enter_context(os.fdopen(os.dup(_STDOUT), "w", errors="replace")))
        errors = os.dup(_STDERR)
        self.callback(os.close, errors)
        if not (os.isatty(_STDOUT) and console.is_interactive):
            self._divert(_STDERR, partial(os.write, errors))
            self._print_now_and_then()
            return self
        self.enter_context(
            Live(
                console=console, get_renderable=self._line, transient=True, redirect_stdout=False, redirect_stderr=False
            )
        )
        self._divert(_STDERR, partial(self._print, console) if os.isatty(errors) else partial(os.write, errors))
        self._divert(_STDOUT, partial(self._print, console))
        return self

    def _line(self) -> Table:
        line = Table.grid(padding=(0, 1))
        line.add_column(width=16)
        line.add_column(no_wrap=True, overflow="ellipsis")
        line.add_row(ProgressBar(self.progress.total or 1, self.progress.done, 16), Text(self.progress.text()))
        if self.latest:
            line.add_row("", Text(self.latest, style="dim"))
        return line

    def _print(self, console: Console, line: bytes) -> None:
        text = line.decode(errors="replace").rstrip("\n")
        if _JOB_LINE.fullmatch(text):
            self.latest = text
        else:
            console.print(Text(text), soft_wrap=True)

    def _print_now_and_then(self) -> None:
        closed = threading.Event()

        def report() -> None:
            while not closed.wait(_PLAIN_SECONDS):
                with suppress(OSError):
                    os.write(_STDOUT, f"Progress: {self.progress.text()}\n".encode())

        threading.Thread(target=report, daemon=True).start()
        self.callback(closed.set)

    def _divert(self, descriptor: int, show: Callable[[bytes], object]) -> None:
        original, (reading, writing) = os.dup(descriptor), os.pipe()
        os.dup2(writing, descriptor)
        os.close(writing)

        def relay() -> None:
            with os.fdopen(reading, "rb") as lines:
                held = 0.0
                for line in lines:
                    # Ctrl-C makes a job that is still starting complain before this process has noticed it.
                    if descriptor == _STDERR and time.monotonic() - held > _HOLD_SECONDS:
                        time.sleep(_HOLD_SECONDS)
                        held = time.monotonic()
                    if not self.muted:
                        with suppress(OSError):
                            show(line)

        def restore() -> None:
            with suppress(OSError, RuntimeError):  # Ctrl-C may come in the middle of a write
                sys.stdout.flush()
            os.dup2(original, descriptor)
            os.close(original)
            thread.join(0 if self.muted else 5)

        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        self.callback(restore)
