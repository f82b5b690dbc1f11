"""The decorators behind every numba kernel, and where the compiled code is kept.

numba's cache notices a change only in the file of the function that it cached. So the cache folder is named after
all kernel files of the subpackage, and a kernel calls only kernels of its own subpackage.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. A kernel reads its fields as attributes, and passes it as a single pointer."""

_SHARED_SOURCES = [Path(__file__).parent / name for name in ("compiled.py", "prefetch.py", "chemistry/masses.py")]


def cache_root() -> Path:
    """A writable folder for compiled kernels: the installation itself may be read-only."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    preferred = Path(os.environ.get("XLINKFLOW_KERNEL_CACHE") or user_cache / "xlinkflow")
    try:
        preferred.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=preferred).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="xlinkflow-kernels-"))
    return preferred


@cache
def _cache_folder(subpackage: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {os.environ.get('NUMBA_BOUNDSCHECK')}".encode())
    for path in (*_SHARED_SOURCES, *sorted(subpackage.rglob("*.py"))):
        source = path.read_bytes()
        if path in _SHARED_SOURCES or b"kernel" in source:
            digest.update(source)
    return str(cache_root() / f"{subpackage.name}-{digest.hexdigest()[:16]}")


def _subpackage(function: Callable[..., Any]) -> Path:
    path = Path(function.__code__.co_filename)
    return next((folder for folder in path.parents if folder.parent == Path(__file__).parent), path.parent)


def kernel(function: Function, allocates: bool = True) -> Function:
    """A cached kernel that Python may call, from several threads at once."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(_subpackage(function))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=allocates)(function))
    finally:
        config.CACHE_DIR = previous


def outer_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, so that its `part_of_kernel` functions count no references."""
    return kernel(function, allocates=False)


def part_of_kernel(function: Function) -> Function:
    """A piece of its one caller. As a kernel of its own, it would have all that it calls optimised once more."""
    return cast(Function, numba.njit(inline="always")(function))


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call and that allocates nothing, so that it needs no reference counting."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def inline_kernel(function: Function) -> Function:
    """An inner kernel so small or so hot that it is merged into its callers."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function))
