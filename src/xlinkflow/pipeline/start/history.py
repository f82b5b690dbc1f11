"""Says how a study differs from the one last run in its folder, and keeps that one's results."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import yaml

from xlinkflow import __version__
from xlinkflow.pipeline.layout import STATE, read_json, write_json
from xlinkflow.pipeline.start.folder import remove
from xlinkflow.pipeline.start.project import FILE_KEYS, Project
from xlinkflow.study.paths import with_paths
from xlinkflow.study.sections.outputs import ExportName

_LAST_START = STATE / "started.json"
_PREVIOUS = "previous"
_RESULTS = ("*.tsv", "summary.json", "methods.md", "provenance.yaml", "report.html", "results.mzid")
_RESULT_FOLDERS = ("unfiltered/**/*", "variants/**/*", "quantification/**/*", "structures/*", "exports/**/*")
_NO_EFFECT = ("output", "jobs", "index", "provenance", "spectra", "samples", "download", "skip_unreadable")
_CHANGES_SHOWN = 12


def _flat(settings: Mapping[str, Any], version: str | None) -> dict[str, Any]:
    """One entry for each thing that a user would call a change. Those with a space in their key come and go."""
    flat: dict[str, Any] = {"xlinkflow": version}
    for key, value in with_paths(settings, os.path.basename).items():
        if key == "runs":
            flat |= {f"run {run['name']}": run for run in value}
        elif key == "variants":
            flat |= {f"variant {name}": changes for name, changes in value.items()}
        elif key not in _NO_EFFECT:
            flat |= {f"{key}.{name}": one for name, one in value.items()} if isinstance(value, dict) else {key: value}
    flat.pop("tool.folder", None)
    return flat


def _now(project: Project) -> dict[str, Any]:
    contents = {f"run {name}": mark["content"] for name, mark in project.sources.marks.items()}
    for variant in project.variants:
        contents |= {name: checksum for key in FILE_KEYS for name, checksum in project.setting(key, variant)}
    return {"settings": _flat(project.description(), __version__), "contents": contents}


def _before(root: Path) -> dict[str, Any]:
    """Without `work`, as in a folder of an earlier version, the provenance record is all there is."""
    with suppress(OSError, ValueError):
        return dict(read_json(root / _LAST_START))
    with suppress(OSError, yaml.YAMLError, LookupError, TypeError):
        record = yaml.safe_load((root / "provenance.yaml").read_text(encoding="utf-8"))
        return {"settings": _flat(record, record["provenance"]["versions"].get("xlinkflow"))}
    return {}


def _changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    old, new = before.get("settings", now["settings"]), now["settings"]
    for key in old | new:
        if key in old and key in new and old[key] != new[key]:
            was, is_now = (json.dumps(one[key], ensure_ascii=False) for one in (old, new))
            yield f"{key} has other settings" if " " in key else f"{key} was {was}, and is now {is_now}"
        elif " " in key and (key in old) != (key in new):
            yield f"{key} is {'new' if key in new else 'dropped'}"
    for name, content in now["contents"].items():
        if before.get("contents", {}).get(name, content) != content:
            yield f"the content of {name} has changed"
    if "contents" not in before:
        yield "the work files are gone or of another version, so every step runs again"


def _keep_results(root: Path) -> Path | None:
    """Results that are kept already, because the last start made none, are not kept twice."""
    paths = [path for pattern in _RESULTS + _RESULT_FOLDERS for path in root.glob(pattern)]
    names = [path.relative_to(root) for path in paths if path.is_file() and not path.name.startswith(".")]
    if not any(name.name in ("csms.tsv", "report.html") for name in names):
        return None
    last = max((int(path.name) for path in (root / _PREVIOUS).glob("*") if path.name.isdecimal()), default=0)
    if filecmp.cmpfiles(root, root / _PREVIOUS / str(last), names)[0] == names:
        return root / _PREVIOUS / str(last)
    kept = root / _PREVIOUS / str(last + 1)
    for name in names:
        (kept / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(root / name, kept / name)  # Snakemake removes an output before its job writes it
        except OSError:
            shutil.copy2(root / name, kept / name)
    return kept


def _outdated(project: Project, before: Mapping[str, Any]) -> Iterator[str]:
    """Only what the workflow itself wrote: the folder may hold the user's own files too."""
    study = project.study
    yield from (f"exports/{name}" for name in get_args(ExportName) if name not in study.exports)
    folders = {path.name for path in study.output.glob("variants/*")}
    earlier = [key.removeprefix("variant ") for key in before.get("settings", ()) if key.startswith("variant ")]
    yield from (f"variants/{name}" for name in earlier if name in folders and name not in study.variants)
    yield from ["results.mzid"] * ("mzidentml" not in study.exports) + ["variants.tsv"] * (not study.variants)
    yield from ["structures/distances.tsv", "structures/comparison.json"] * (not study.structures)


def announce_changes(project: Project) -> None:
    """Call it before the first job."""
    root, now = project.study.output, json.loads(json.dumps(_now(project)))
    before = _before(root)
    if (changes := list(_changes(before, now))) and (kept := _keep_results(root)):
        (kept / "replaced_because.txt").write_text("".join(f"{line}\n" for line in changes), encoding="utf-8")
        more = [f"and {len(changes) - _CHANGES_SHOWN} more"] * (len(changes) > _CHANGES_SHOWN)
        print("Changed since the last run:", *changes[:_CHANGES_SHOWN], *more, sep="\n  ")
        print(f"The previous tables and report are kept in {kept}", flush=True)
        for name in _outdated(project, before):
            remove(root / name)
    write_json(root / _LAST_START, now)
