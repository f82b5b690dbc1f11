"""What several jobs would each load on first use. The server does so when it has nothing else to do."""

from collections.abc import Iterator
from importlib import import_module

from xlinkflow.kernel_cache import compiled_mark


def preload() -> Iterator[bool]:
    """Goes one short step at a time. Yields False while it waits for a job to compile the kernels."""
    for name in ("pandas", "pyarrow.parquet", "xlinkflow.study.model", "numba", "scipy.special"):
        import_module(name)
        yield True
    mark = compiled_mark("search", "database", "preprocess")
    while not mark.exists():
        yield False
    for package in ("preprocess", "search"):
        import_module(f"xlinkflow.{package}.warmup").compile_kernels()
        yield True
    import_module("scipy.optimize")
