"""`client.py ADDRESS COMMAND...` stands in for a job's command, and ends as the job does.

It runs as a bare file, with the standard library alone. What the server does not take, it runs itself.
"""

import marshal
import os
import signal
import socket
import struct
import sys

STREAMS = (0, 1, 2)
TAKEN = b"+"


def is_same_user(connection: socket.socket) -> bool:
    """The address is no file, so no permission keeps other users from it."""
    layout = struct.Struct("iII")
    _, user, _ = layout.unpack(connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size))
    return bool(user == os.geteuid())


def _is_taken(connection: socket.socket, address: str, command: list[str]) -> bool:
    try:
        connection.connect(f"\0{address}")
        if not is_same_user(connection):
            return False
        socket.send_fds(connection, [b"."], STREAMS)
        connection.sendall(marshal.dumps((command, os.getcwd(), dict(os.environ))))  # noqa: PTH109
        return connection.recv(1) == TAKEN
    except OSError:
        return False


def main(address: str, *command: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with socket.socket(socket.AF_UNIX) as connection:
        if not _is_taken(connection, address, list(command)):
            os.execvp(command[0], command)
        status = connection.recv(1)
    sys.exit(status[0] if status else 128 + signal.SIGKILL)  # without an answer, the server was killed


if __name__ == "__main__":
    main(*sys.argv[1:])
