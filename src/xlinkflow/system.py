"""Whether this machine can run xlinkflow. It imports nothing that could fail first."""

import platform
import re
import sys
from importlib import metadata

NEEDED_GLIBC = (2, 34)


def _pyopenms_needs_new_glibc() -> bool:
    """Its wheels do. A build from conda or from source carries no such tag."""
    try:
        return "manylinux_2_34" in (metadata.distribution("pyopenms").read_text("WHEEL") or "")
    except metadata.PackageNotFoundError:
        return True


def obstacle() -> str | None:
    """What stands in the way, and the route around it."""
    if sys.platform == "win32":
        return (
            "xlinkflow does not run on Windows itself, which lacks the file locks that it uses. Run `wsl --install`, "
            "and install xlinkflow inside WSL (Ubuntu 22.04 or later) or in a Linux container"
        )
    library, version = platform.libc_ver()
    is_old = library == "glibc" and tuple(map(int, re.findall(r"\d+", version)[:2])) < NEEDED_GLIBC
    if is_old and _pyopenms_needs_new_glibc():
        return (
            f"pyopenms 3.6 from pip needs glibc 2.34, and this system has {version}. Install xlinkflow in a container, "
            "as with `apptainer shell docker://python:3.12`, or in a conda environment that has pyopenms 3.6"
        )
    return None


def check_system() -> None:
    if problem := obstacle():
        sys.exit(f"Error: {problem}")


if __name__ == "__main__":
    check_system()
