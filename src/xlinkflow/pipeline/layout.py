"""Names in a result folder that the rules and the library both need, and the record that every job leaves there.

A record is JSON. It lies beside the job's data, under the same name, and is written last. It holds the job's `rule`,
`run`, `outputs`, `benchmark`, `usage` and `finished_ns`, the records that it `needs`, its `steps`, and its own facts.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xlinkflow.records import StepRecord

STATE = Path("work/state")
"""Locks, and notes on the last start."""
OWN_INDEXES = Path("work/index")
ANALYSIS = Path("work/analysis.json")
"""Says where a finished analysis has its spectra and its index."""
DOWNLOADS = "downloads"

JobRecord = dict[str, Any]

_UNSAFE = re.compile(r"[^A-Za-z0-9_-]")
_MAX_SLUG_LENGTH = 80


def slug(name: str) -> str:
    """A user's name as part of a file name. Different names stay different, and a slug has no dot."""
    safe = _UNSAFE.sub("_", name)[:_MAX_SLUG_LENGTH]
    if safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='surrogateescape')).hexdigest()[:8]}"


def read_json(path: str | Path) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def write_text(path: str | Path, text: str) -> None:
    """Whole or not at all."""
    partial = Path(f"{path}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def write_json(path: str | Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def from_root(path: Path, root: Path) -> str:
    """Relative if the path lies in the project, the folder that holds the result folder, and so moves with it."""
    path, root = path.resolve(), root.resolve()
    return os.path.relpath(path, root) if path.is_relative_to(root.parent) else str(path)


def variant_folder(root: Path, variant: str) -> Path:
    return root if variant == "main" else root / "variants" / variant


def step_folders(root: Path) -> list[Path]:
    return [path for path in (root / "work").glob("*/") if path not in (root / STATE, root / OWN_INDEXES)]


def steps_of(jobs: Iterable[JobRecord]) -> list[StepRecord]:
    return [StepRecord(**fields) for job in jobs for fields in job["steps"]]


def lineage(root: Path, names: Iterable[str]) -> list[JobRecord]:
    """These records and all that led to them, each after those that it needed."""
    found: dict[str, JobRecord] = {}

    def visit(name: str) -> None:
        if name not in found:
            record = read_json(root / name)
            for need in record["needs"]:
                visit(need)
            found[name] = record

    for name in names:
        visit(name)
    return list(found.values())
