"""`linkers: [auto]` stays in the rules' settings. Each job that needs the linker takes it from the rule `linker`."""

from collections.abc import Iterable, Mapping
from typing import Any

from xlinkflow.chemistry.names import AUTO
from xlinkflow.pipeline.layout import JobRecord, steps_of


def found_linkers(jobs: Iterable[JobRecord]) -> list[Any]:
    return next((step.figures["linkers"] for step in steps_of(jobs) if step.step == "linker"), [])


def with_found_linkers(settings: Mapping[str, Any], jobs: Iterable[JobRecord]) -> dict[str, Any]:
    """`jobs` hold the record of the rule `linker`, if it ran."""
    stated = [one for one in settings["linkers"] if one != AUTO]
    return {**settings, "linkers": [*(one for one in found_linkers(jobs) if one not in stated), *stated]}
