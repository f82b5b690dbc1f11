"""What a command costs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

COMPILE = """
from xlinkflow.pipeline.jobs.compiling import GROUPS
for group in GROUPS.values():
    group.load()
    group.mark.touch()
"""
"""Python code after which no timed job compiles."""


class Usage(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_mb: float  # of its largest process

    def __str__(self) -> str:
        return f"{self.wall_seconds:.1f} | {self.cpu_seconds:.1f} | {self.peak_mb:,.0f}"


def run(log: Path, *command: object, **environment: str) -> Usage:
    """Call this from a small process: a child's peak memory starts from its parent's."""
    start = time.perf_counter()
    with log.open("w") as output:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=output, env=os.environ | environment)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed; see {log}")
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
