"""What a step tells the user about its work, as it reaches `summary.json`."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class StepRecord:
    """`skipped` holds the reason when the step could not apply. `figures` holds plain JSON values."""

    step: str
    choice: str = ""
    skipped: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
