"""What several jobs would each load on first use. The server does so when it has nothing else to do."""

from collections.abc import Iterator
from importlib import import_module

from xlinkflow.pipeline.jobs.compiling import GROUPS


def preload() -> Iterator[bool]:
    """Goes one short step at a time. Yields False while it waits for a job to compile the kernels."""
    for name in ("pandas", "pyarrow.parquet", "xlinkflow.study.model", "numba", "scipy.special"):
        import_module(name)
        yield True
    for group in GROUPS.values():
        while not group.mark.exists():
            yield False
        group.load()
        yield True
    import_module("scipy.optimize")
