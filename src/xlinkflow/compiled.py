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
from numba.core import config, types

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. A kernel reads its fields as attributes, and passes it as a single pointer."""

_SHARED_SOURCES = (Path(__file__), Path(__file__).parent / "chemistry" / "masses.py")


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


def _compile(function: Function, **options: Any) -> Function:
    previous = vars(config)["CACHE_DIR"]
    vars(config)["CACHE_DIR"] = _cache_folder(_subpackage(function))
    try:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))
    finally:
        vars(config)["CACHE_DIR"] = previous


def kernel(function: Function) -> Function:
    """A cached kernel that Python may call, from several threads at once."""
    return _compile(function, cache=True)


def _widened(kind: Any) -> Any:
    kind = types.unliteral(kind)
    if isinstance(kind, types.Integer) and kind != types.uint64:
        return types.int64
    return types.float64 if isinstance(kind, types.Float) else kind


def _compile_inner(function: Function, **options: Any) -> Function:
    dispatcher: Any = _compile(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    # numba would compile one copy for each constant argument and each integer width.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(_widened, args)), keywords)
    return cast(Function, dispatcher)


def inner_kernel(function: Function) -> Function:
    """A kernel that only kernels call and that allocates nothing.

    Without reference counting and Python wrappers it compiles and runs markedly faster. Numbers arrive as 64-bit.
    """
    return _compile_inner(function)


def inline_kernel(function: Function) -> Function:
    """An inner kernel so small or so hot that it is merged into its callers."""
    return _compile_inner(function, forceinline=True)
