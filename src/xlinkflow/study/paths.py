"""The settings that hold paths."""

from collections.abc import Callable, Mapping
from typing import Any


def with_paths(settings: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """Plain, resolved settings, or some of them, with `change` applied to every path."""
    result = dict(settings)
    for key, value in settings.items():
        if not value:
            continue
        if key in ("spectra", "fasta", "entrapment", "contaminants", "structures"):
            result[key] = list(map(change, value))
        elif key in ("samples", "output"):
            result[key] = change(value)
        elif key == "runs":
            result[key] = [run | {"path": change(run["path"])} for run in value]
        elif key == "variants":
            result[key] = {name: with_paths(changes, change) for name, changes in value.items()}
        elif key == "provenance":
            result[key] = value | {"sha256": {change(path): sha for path, sha in value["sha256"].items()}}
        elif (name := {"index": "cache", "tool": "folder"}.get(key)) and value.get(name):
            result[key] = value | {name: change(value[name])}
    return result
