"""Finds or builds a study's index. The rule's output only points to it, since it may lie in a shared cache."""

import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import JobRecord, read_json, write_json
from xlinkflow.pipeline.locks import locked
from xlinkflow.records import StepRecord


def index_folder(root: Path, pointer: str | Path, run_enzyme: str = "") -> Path:
    """The study's index, or that of the runs with this enzyme of their own."""
    record = read_json(pointer)
    return root / (record["by_enzyme"][run_enzyme] if run_enzyme else record["folder"])


def index_folders(record: JobRecord) -> list[str]:
    return [record["folder"], *record.get("by_enzyme", {}).values()]


def _record_file(folder: Path) -> Path:
    """Written last, so it also marks the index as finished."""
    return folder.with_name(f"{folder.name}.json")


def is_usable(folder: Path) -> bool:
    from xlinkflow.database.layout import is_intact

    try:
        StepRecord(**read_json(_record_file(folder))[0])
    except (OSError, ValueError, TypeError, LookupError):
        return False
    return is_intact(folder)


def provide_index(
    fasta: Sequence[Path],
    entrapment: Sequence[Path],
    chemistry: Chemistry,
    cache: Path,
    memory_mb: int | None,
    contaminants: Sequence[Path] = (),
) -> tuple[Path, list[StepRecord]]:
    from xlinkflow.database.build import build_database
    from xlinkflow.database.fasta import read_fasta
    from xlinkflow.database.layout import database_key

    proteins, fasta_record = read_fasta(fasta, entrapment, contaminants)
    folder = cache / database_key(proteins, chemistry)
    reused = is_usable(folder)
    if not reused:
        try:
            with locked(folder.with_name(f"{folder.name}.lock")):
                # Another study may have built it while this one waited.
                if not (reused := is_usable(folder)):
                    _record_file(folder).unlink(missing_ok=True)
                    shutil.rmtree(folder, ignore_errors=True)
                    built = build_database(proteins, chemistry, folder, memory_mb=memory_mb)
                    write_json(_record_file(folder), [asdict(built)])
        except PermissionError as error:
            raise InputError(f"cannot write an index to {folder.parent}. Set index.cache to your own folder") from error
    record = StepRecord(**read_json(_record_file(folder))[0])
    record.figures["reused"] = reused
    return folder, [fasta_record, record]
