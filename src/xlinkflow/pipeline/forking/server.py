"""Imports what a job's script imports, and forks to run it. The next job then finds those modules loaded.

Its standard input is a pipe from the launcher. When that closes, it kills its jobs and ends.
"""

import ast
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from xlinkflow.pipeline.forking.client import STREAMS, TAKEN, is_same_user
from xlinkflow.pipeline.forking.preloading import preload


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


class Server:
    def __init__(self, listener: socket.socket) -> None:
        self.listener, self.steps = listener, preload()
        self.clients: dict[int, socket.socket] = {}
        """By the process id of their job."""
        self.alarm, self.bell = socket.socketpair()

    def serve(self) -> Request | None:
        """Returns in each fork with its job, and in the server with None."""
        self.bell.setblocking(False)
        signal.set_wakeup_fd(self.bell.fileno())
        signal.signal(signal.SIGCHLD, lambda *_: None)
        while True:
            ready = self._wait()
            # A client says nothing more, so it is ready only when it has died.
            for job in [job for job, client in self.clients.items() if client in ready or sys.stdin in ready]:
                os.kill(job, signal.SIGKILL)
                self._report(job, 0)
            if sys.stdin in ready:
                return None
            if self.alarm in ready:
                self.alarm.recv(4096)
                for job in list(self.clients):
                    self._report(job, os.WNOHANG)
            if self.listener in ready and (request := self._fork()):
                return request

    def _wait(self) -> list[Any]:
        watched = [sys.stdin, self.listener, self.alarm, *self.clients.values()]
        with suppress(Exception):  # the job that meets the same failure reports it
            while not select.select(watched, [], [], 0)[0] and next(self.steps, False):
                pass
        return select.select(watched, [], [])[0]

    def _report(self, job: int, options: int) -> None:
        """If the job has ended, its client gets the status that a shell would give."""
        ended, status = os.waitpid(job, options)
        if ended:
            code = os.waitstatus_to_exitcode(status)
            with self.clients.pop(job) as client, suppress(OSError):
                client.sendall(bytes([code if code >= 0 else 128 - code]))

    def _fork(self) -> Request | None:
        client = self.listener.accept()[0]
        if not (request := _take(client)):
            client.close()
            return None
        sys.stdout.flush()
        gc.freeze()  # or a job's collector would copy every shared page
        if job := os.fork():
            self.clients[job] = client
            for stream in request.streams:
                os.close(stream)
            return None
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for own in (self.listener, self.alarm, self.bell, client, *self.clients.values()):
            own.close()
        return request


def _run(request: Request) -> None:
    for stream, number in zip(request.streams, STREAMS, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request.folder)
    os.environ.update(request.environment)
    tempfile.tempdir = None  # the job may have its own TMPDIR
    sys.argv = [str(request.script)]
    runpy.run_path(str(request.script), run_name="__main__")


if __name__ == "__main__":
    import_module("xlinkflow.pipeline.jobs.quick_start")
    if request := Server(socket.socket(fileno=int(sys.argv[1]))).serve():
        _run(request)
