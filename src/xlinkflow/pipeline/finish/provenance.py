"""The record from which an analysis can be repeated. It is itself a study file."""

import os
import platform
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from xlinkflow import __version__
from xlinkflow.study.paths import with_paths

_HEADER = """\
# Everything that made the results in this folder. To repeat the analysis:
#     xlinkflow run provenance.yaml --output FOLDER
"""


def package_versions() -> dict[str, str]:
    """Python, xlinkflow and the packages that it depends on directly."""
    versions = {"python": platform.python_version(), "xlinkflow": __version__}
    for requirement in metadata.requires("xlinkflow") or []:
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            versions[name] = metadata.version(name)
    return versions


def version_warnings(recorded: Mapping[str, str]) -> list[str]:
    now = package_versions()
    changes = [f"{name} {was} is now {now[name]}" for name, was in recorded.items() if now.get(name, was) != was]
    return [f"the tables may differ from the recorded analysis: {', '.join(changes)}"] if changes else []


def write_provenance(
    study: Mapping[str, Any], checksums: Mapping[str, str], path: Path, auto_linkers: Sequence[Any] = ()
) -> None:
    """`study` holds every setting and lists its runs, so neither a pattern nor the sample sheet is read again.

    Paths are relative, so that the record moves with the project: the folder that holds the result folder.
    """
    root, outside = Path(study["output"]), []

    def relative(name: str) -> str:
        outside.append(not Path(name).is_relative_to(root.parent))
        return os.path.relpath(name, root)

    record = {key: value for key, value in study.items() if key not in ("spectra", "samples")}
    record["provenance"] = {"format_version": 1, "sha256": dict(checksums), "versions": package_versions()}
    record = with_paths(record, relative) | {"output": "repeated"}
    if auto_linkers:
        record["provenance"]["auto_linkers"] = deepcopy(list(auto_linkers))  # or YAML writes an alias
    if any(outside):
        record["provenance"]["written_in"] = str(root)
    path.write_text(_HEADER + yaml.safe_dump(record, sort_keys=False, allow_unicode=True, width=120), encoding="utf-8")
