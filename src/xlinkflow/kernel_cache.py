"""Where compiled kernels are kept. It does not import numba, so a job can learn cheaply that all is compiled.

numba's cache notices a change only in the file of the function that it cached. So the cache folder is named after
all kernel files of the subpackage, and a kernel calls only kernels of its own subpackage.
"""

import hashlib
import os
import platform
import sys
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parent
_SHARED_SOURCES = [_PACKAGE / name for name in ("compiled.py", "prefetch.py", "chemistry/masses.py")]


def preferred_root() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(os.environ.get("XLINKFLOW_KERNEL_CACHE") or user_cache / "xlinkflow")


def is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def cache_root() -> Path:
    """A writable folder for compiled kernels: the installation itself may be read-only."""
    preferred = preferred_root()
    return preferred if is_writable(preferred) else Path(tempfile.mkdtemp(prefix="xlinkflow-kernels-"))


@cache
def cache_folder(subpackage: Path) -> str:
    digest = hashlib.sha256(f"{version('numba')} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for path in (*_SHARED_SOURCES, *sorted(subpackage.rglob("*.py"))):
        source = path.read_bytes()
        if path in _SHARED_SOURCES or b"kernel" in source:
            digest.update(source)
    return str(cache_root() / f"{subpackage.name}-{digest.hexdigest()[:16]}")


def compiled_mark(*subpackages: str) -> Path:
    """A file to make once their kernels are compiled. It is another for each installation and machine, as they are."""
    folders = [cache_folder(_PACKAGE / name) for name in subpackages]
    changed_ns = max(path.stat().st_mtime_ns for name in subpackages for path in (_PACKAGE / name).rglob("*.py"))
    digest = hashlib.sha256(repr((folders, _PACKAGE, changed_ns, sys.version, platform.node())).encode())
    return Path(folders[0]) / f"compiled-{digest.hexdigest()[:16]}"
