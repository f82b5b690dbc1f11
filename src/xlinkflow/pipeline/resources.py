"""What to ask a cluster for, from the size of a job's input. The figures leave room above the need."""

import math
from typing import NamedTuple

_SPECTRA_PER_THREAD = 1000


class Size(NamedTuple):
    file_mb: float = 0.0
    spectra: int = 0
    fasta_mb: float = 0.0


class Resources(NamedTuple):
    threads: int
    mem_mb: int
    minutes: int


class _Cost(NamedTuple):
    fixed: float
    per_file_mb: float = 0.0
    per_spectrum: float = 0.0
    per_fasta_mb: float = 0.0

    def of(self, size: Size) -> int:
        return math.ceil(self.fixed + sum(cost * amount for cost, amount in zip(self[1:], size, strict=True)))


_MEMORY_MB = {
    "read": _Cost(1000, per_file_mb=0.5),
    "tool": _Cost(2000, per_file_mb=2),
    "database": _Cost(1000, per_fasta_mb=300),
    "precursors": _Cost(2000, per_spectrum=0.01),
    "calibration": _Cost(1500, per_spectrum=0.01, per_fasta_mb=200),
    "search": _Cost(1000, per_spectrum=0.01, per_fasta_mb=200),
    "validate": _Cost(1000, per_spectrum=0.005),
    "structures": _Cost(1000, per_spectrum=0.005),
    "exports": _Cost(1500, per_spectrum=0.005),
    "report": _Cost(1500, per_spectrum=0.005),
    "compare": _Cost(1000, per_spectrum=0.005),
}
_MINUTES = {
    "download": _Cost(120, per_file_mb=0.02),
    "read": _Cost(5, per_file_mb=0.01),
    "tool": _Cost(30, per_file_mb=0.1),
    "database": _Cost(10, per_fasta_mb=1),
    "search": _Cost(10, per_spectrum=0.001, per_fasta_mb=3),
    "calibration": _Cost(10, per_spectrum=0.0001, per_fasta_mb=1),
}
_OTHER_MEMORY_MB = _Cost(1000, per_spectrum=0.005)
_OTHER_MINUTES = _Cost(10, per_spectrum=0.0003)
_ALIKE = {"validate_variant": "validate"}


def estimate(rule: str, size: Size, max_threads: int) -> Resources:
    rule = _ALIKE.get(rule, rule)
    # A small job spends its time starting up, where a second core would only wait.
    useful = math.ceil(size.spectra * (1 + size.fasta_mb) / _SPECTRA_PER_THREAD) if rule == "search" else 1
    return Resources(
        threads=max(1, min(useful, max_threads)),
        mem_mb=_MEMORY_MB.get(rule, _OTHER_MEMORY_MB).of(size),
        minutes=_MINUTES.get(rule, _OTHER_MINUTES).of(size),
    )
