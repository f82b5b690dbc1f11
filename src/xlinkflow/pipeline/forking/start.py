"""Starts and stops the server."""

import os
import shlex
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from xlinkflow.pipeline.forking import client

# A fork has no threads but its own, and libraries read these as they load. The search starts threads itself.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def fork_server() -> Iterator[str]:
    """Gives the words to put before a shell command. None but on Linux: macOS's own libraries do not survive a fork."""
    if sys.platform != "linux":
        yield ""
        return
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("")  # the kernel picks an address, which leaves no file behind
        listener.listen(socket.SOMAXCONN)
        address = listener.getsockname()[1:].decode()
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.server", str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | _ONE_THREAD,
        )
    with server:  # waits for it, so that its time and that of its jobs count as this process's children's
        yield shlex.join(["exec", sys.executable, "-I", "-S", client.__file__, address])
