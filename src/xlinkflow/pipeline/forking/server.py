"""Imports what a job's script imports, and forks to run it. The next job then finds those modules loaded.

Its standard input is a pipe from the launcher. When that closes, it kills its jobs and ends.
"""

import ast
import gc
import marshal
import os
import runpy
import socket
import sys
import tempfile
import time
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import wait
from multiprocessing.context import ForkProcess
from pathlib import Path
from typing import Any, NamedTuple

from xlinkflow.pipeline.forking.client import STREAMS, TAKEN, is_same_user
from xlinkflow.pipeline.forking.preloading import preload

_TIDYING_SECONDS = 0.5  # Ctrl-C has reached the jobs too, and they remove their scratch files


class Request(NamedTuple):
    script: Path
    folder: str
    environment: dict[str, str]
    streams: list[int]


def _import_as(script: Path) -> None:
    for statement in ast.parse(script.read_bytes()).body:
        if isinstance(statement, ast.Import):
            for alias in statement.names:
                import_module(alias.name)
        elif isinstance(statement, ast.ImportFrom) and statement.module:
            __import__(statement.module, fromlist=[alias.name for alias in statement.names])


def _take(connection: socket.socket) -> Request | None:
    """None leaves the command to the client: it is another program, or will fail with a message of its own."""
    streams: list[int] = []
    with suppress(Exception):
        if is_same_user(connection):
            streams = socket.recv_fds(connection, 1, len(STREAMS))[1]
            with connection.makefile("rb") as message:
                (program, script), folder, environment = marshal.load(message)
            if program == sys.executable:
                _import_as(Path(folder, script))
                connection.sendall(TAKEN)
                return Request(Path(folder, script), folder, environment, streams)
    for stream in streams:
        os.close(stream)
    return None


def _run(request: Request, inherited: list[socket.socket]) -> None:
    for connection in inherited:
        connection.close()
    for stream, number in zip(request.streams, STREAMS, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request.folder)
    os.environ.update(request.environment)
    tempfile.tempdir = None  # the job may have its own TMPDIR
    runpy.run_path(str(request.script), run_name="__main__")


class Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener, self.steps = listener, preload()
        self.jobs: dict[socket.socket, ForkProcess] = {}
        """By their client."""

    def serve(self) -> None:
        ready: list[Any] = []
        try:
            while sys.stdin not in ready:
                for client, job in list(self.jobs.items()):
                    if client in ready:  # it says nothing more, so it has died
                        job.kill()
                    if client in ready or job.sentinel in ready:
                        self._report(client)
                if self.listener in ready:
                    self._fork(self.listener.accept()[0])
                ready = self._wait()
        finally:
            time.sleep(_TIDYING_SECONDS if self.jobs else 0)
            for client, job in list(self.jobs.items()):
                job.kill()
                self._report(client)

    def _wait(self) -> list[Any]:
        watched: list[Any] = [sys.stdin, self.listener, *self.jobs, *(job.sentinel for job in self.jobs.values())]
        with suppress(Exception):  # the job that meets the same failure reports it
            while not wait(watched, 0) and next(self.steps, False):
                pass
        return wait(watched)

    def _report(self, client: socket.socket) -> None:
        """The client gets the status that a shell would give."""
        job = self.jobs.pop(client)
        job.join()
        assert job.exitcode is not None
        with client, suppress(OSError):
            client.sendall(bytes([job.exitcode if job.exitcode >= 0 else 128 - job.exitcode]))

    def _fork(self, client: socket.socket) -> None:
        if not (request := _take(client)):
            client.close()
            return
        gc.freeze()  # or a job's collector would copy every shared page
        job = ForkProcess(target=_run, args=(request, [self.listener, client, *self.jobs]))
        job.start()
        self.jobs[client] = job
        for stream in request.streams:
            os.close(stream)


if __name__ == "__main__":
    import_module("xlinkflow.pipeline.jobs.quick_start")
    Server(socket.socket(fileno=int(sys.argv[1]))).serve()
    os._exit(0)  # the launcher waits, and taking all the modules down would be slow
