"""The work of the rules `kernels` and `step_kernels`, which run side by side."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from xlinkflow.kernel_cache import compiled_mark


class KernelGroup(NamedTuple):
    warmed: tuple[str, ...]  # the packages whose `warmup` compiles it
    used: tuple[str, ...] = ()  # other packages whose kernels those call

    @property
    def mark(self) -> Path:
        return compiled_mark(*self.warmed, *self.used)

    def load(self) -> None:
        """Compiles what is not cached."""
        for package in self.warmed:
            import_module(f"xlinkflow.{package}.warmup").compile_kernels()


GROUPS = {
    "search": KernelGroup(("search",), ("database",)),
    "steps": KernelGroup(("preprocess", "diagnose", "validate", "quantify")),
}
