"""The decorators behind every numba kernel."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from xlinkflow.kernel_cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any
"""One element of a structured array. A kernel reads its fields as attributes, and passes it as a single pointer."""


def _subpackage(function: Callable[..., Any]) -> Path:
    path = Path(function.__code__.co_filename)
    return next((folder for folder in path.parents if folder.parent == Path(__file__).parent), path.parent)


def kernel(function: Function, allocates: bool = True) -> Function:
    """A cached kernel that Python may call, from several threads at once."""
    config: Any = numba.config
    options: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": allocates}
    previous, config.CACHE_DIR = config.CACHE_DIR, cache_folder(_subpackage(function))
    try:
        return cast(Function, numba.njit(**options)(function))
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
