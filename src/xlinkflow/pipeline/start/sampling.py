"""Which runs the diagnosis looks at."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.chemistry.names import fold
from xlinkflow.study.model import Study
from xlinkflow.study.samples import Run


def _stated(study: Study, run: Run) -> dict[str, Any]:
    """The study's keys that the sample sheet overrules for this run."""
    defined = {fold(one["name"]): one for one in study.settings("linkers")["linkers"] if isinstance(one, dict)}
    stated = {
        "linkers": [defined.get(fold(name), name) for name in run.linkers],
        "digestion.enzyme": run.enzyme and parse_enzyme([run.enzyme]).name.split(" + "),
        "search.fragmentation": run.fragmentation,
    }
    return {key: value for key, value in stated.items() if value}


def sample_runs(study: Study, runs: Mapping[str, Run], most: int = 8) -> dict[str, dict[str, Any]]:
    """A few runs from all over the largest group that is searched alike, each with what its sheet states."""
    groups: dict[str, list[str]] = defaultdict(list)
    for key, run in runs.items():
        groups[repr(_stated(study, run))].append(key)
    largest = max(groups.values(), key=len, default=[])
    chosen = dict.fromkeys(largest[number * len(largest) // most] for number in range(most) if largest)
    return {key: _stated(study, runs[key]) for key in chosen}
