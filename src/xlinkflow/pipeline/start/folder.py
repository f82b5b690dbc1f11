"""Puts a result folder in order before Snakemake looks at it: after a copy, a kill or a deletion."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from xlinkflow.pipeline.indexing import index_folders, is_usable
from xlinkflow.pipeline.layout import STATE, JobRecord, read_json, step_folders, write_json
from xlinkflow.pipeline.start.sources import MARKS, Sources

_UNCOPIED = STATE / "uncopied"
_UNCOPIED_NS = 10**18  # a time that no copy is given
_SNAKEMAKE_HAS_RUN = Path(".snakemake/xlinkflow")


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _entries(root: Path) -> Iterator[Path]:
    """Records and data. They lie in a step's folder, or in its folder for a variant."""
    for step in step_folders(root):
        for path in step.iterdir():
            is_variant = path.is_dir() and path.suffix not in (".store", ".tables")
            yield from path.iterdir() if is_variant else [path]


def _records(root: Path) -> Iterator[tuple[Path, JobRecord]]:
    for path in _entries(root):
        with suppress(OSError, ValueError, TypeError):
            if path.suffix == ".json" and "outputs" in (record := read_json(path)):
                yield path, record


def restore_times(root: Path) -> None:
    """A plain copy gives files new times in no useful order, and Snakemake would take some for changed."""
    with suppress(OSError):
        if (root / _UNCOPIED).stat().st_mtime_ns != _UNCOPIED_NS:
            for _, record in _records(root):
                paths = [root / name for name in record["outputs"]]
                for path in filter(Path.exists, [*paths, *(path / ".snakemake_timestamp" for path in paths)]):
                    os.utime(path, ns=(record["finished_ns"],) * 2)
            os.utime(root / _UNCOPIED, ns=(_UNCOPIED_NS,) * 2)


def _is_whole(root: Path, record: JobRecord) -> bool:
    files = [*record["outputs"], *record.get("downloaded", ())]
    return all((root / name).exists() for name in files) and (
        record["rule"] != "database" or all(is_usable(root / folder) for folder in index_folders(record))
    )


def tidy(root: Path, sources: Sources) -> None:
    """Removes the work that no whole record vouches for, so that Snakemake does it again.

    Snakemake marks a job as begun only after starting it, and does not look inside a folder that is an output.
    Nor does it remake a missing file while what was made from it is there, so that goes too.
    Without its notes in `.snakemake`, it would not notice a changed setting either.
    """
    write_json(root / MARKS, sources.marks)
    has_notes = _SNAKEMAKE_HAS_RUN.exists()
    whole = {path: record for path, record in _records(root) if has_notes and _is_whole(root, record)}
    while orphans := [path for path, record in whole.items() if any(root / x not in whole for x in record["needs"])]:
        for path in orphans:
            del whole[path]
    for path in list(_entries(root)):
        if path.with_suffix(".json") not in whole:
            remove(path)
    for marker in (_SNAKEMAKE_HAS_RUN, root / _UNCOPIED):
        marker.parent.mkdir(exist_ok=True)
        marker.touch()
    os.utime(root / _UNCOPIED, ns=(_UNCOPIED_NS,) * 2)
