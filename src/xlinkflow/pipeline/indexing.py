"""Finds or builds a study's index. The rule's output is a pointer, since the index may lie in a shared cache."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.job import load_records, read_json, save_records, write_json
from xlinkflow.pipeline.layout import Layout
from xlinkflow.pipeline.locks import locked
from xlinkflow.pipeline.sources import sha256
from xlinkflow.records import StepRecord
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry

OWN_CACHE = Path("work/index")


def index_folder(root: Path, pointer: str | Path) -> Path:
    return root / read_json(pointer)["folder"]


def _record_file(folder: Path) -> Path:
    """Written last, so it also marks the index as finished."""
    return folder.with_name(f"{folder.name}.json")


def is_usable(folder: Path) -> bool:
    from xlinkflow.database.layout import is_intact

    try:
        load_records([_record_file(folder)])
    except (OSError, ValueError, TypeError):
        return False
    return is_intact(folder)


def forget_if_damaged(layout: Layout, pointer: str) -> None:
    """Without its pointer, the index is built again."""
    path = layout.root / pointer
    try:
        usable = not path.exists() or is_usable(index_folder(layout.root, path))
    except (ValueError, KeyError):
        usable = False
    if not usable:
        path.unlink()


def provide_index(root: Path, settings: Mapping[str, Any], pointer: str) -> list[StepRecord]:
    from xlinkflow.database.build import build_database
    from xlinkflow.database.fasta import read_fasta
    from xlinkflow.database.layout import database_key

    study = Study.model_validate({key: settings[key] for key in ("linkers", "digestion", "modifications", "index")})
    fasta, entrapment = ([Path(path) for path in settings[key]] for key in ("fasta", "entrapment"))
    proteins, fasta_record = read_fasta(fasta, entrapment)
    chemistry = resolve_chemistry(study.linkers, study.digestion, study.modifications)
    place = (study.index.cache or OWN_CACHE) / database_key(proteins, chemistry)
    folder = root / place
    reused = is_usable(folder)
    if not reused:
        try:
            with locked(folder.with_name(f"{folder.name}.lock")):
                # Another study may have built it while this one waited.
                if not (reused := is_usable(folder)):
                    _record_file(folder).unlink(missing_ok=True)
                    shutil.rmtree(folder, ignore_errors=True)
                    built = build_database(proteins, chemistry, folder, memory_mb=study.index.memory_mb)
                    save_records(_record_file(folder), built)
        except PermissionError as error:
            raise InputError(f"cannot write an index to {folder.parent}. Set index.cache to your own folder") from error
    [record] = load_records([_record_file(folder)])
    record.figures["reused"] = reused
    write_json(pointer, {"folder": str(place), "sha256": {str(path): sha256(path) for path in fasta + entrapment}})
    return [fasta_record, record]
