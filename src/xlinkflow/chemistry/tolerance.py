"""Mass tolerances, relative or absolute."""

import re
from dataclasses import dataclass
from typing import Literal, Self

from xlinkflow.errors import InputError

_TOLERANCE = re.compile(r"±?\s*(\d*[.,]?\d+)\s*(ppm|da|th|m/z|mmu|mda)", re.IGNORECASE)
TYPICAL_MZ = 1000.0
"""Where a tolerance in Da is compared with one in ppm."""


@dataclass(frozen=True)
class Tolerance:
    """The largest error allowed either way. For fragments, Da means m/z units."""

    value: float
    unit: Literal["ppm", "Da"]

    @classmethod
    def parse(cls, text: object) -> Self:
        found = _TOLERANCE.fullmatch(str(text).strip())
        value = float(found[1].replace(",", ".")) if found else 0.0
        if not found or value <= 0:
            raise InputError(f"'{text}' is no tolerance. Give a positive number and its unit, like 10 ppm or 0.3 Da")
        unit = found[2].lower()
        if unit == "ppm":
            return cls(value, "ppm")
        return cls(value / 1000 if unit in ("mmu", "mda") else value, "Da")

    @property
    def relative(self) -> float:
        return self.value * 1e-6 if self.unit == "ppm" else 0.0

    @property
    def absolute(self) -> float:
        return self.value if self.unit == "Da" else 0.0

    @property
    def typical_ppm(self) -> float:
        return self.value if self.unit == "ppm" else self.value / TYPICAL_MZ * 1e6

    def __str__(self) -> str:
        return f"{self.value:g} {self.unit}"
