"""The files of a database folder, and the manifest that vouches for them. Needs no numba, so checks are quick."""

import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from xlinkflow.chemistry.space import Chemistry

FORMAT_VERSION = 3
"""Raise it with any change to what a build writes: older folders are then rebuilt."""
MANIFEST, PROTEINS, BINS, ENTRIES = "manifest.json", "proteins.parquet", "bins.u32", "entries.u16"
_CHEMISTRY = TypeAdapter(Chemistry)


def database_key(proteins: pd.DataFrame, chemistry: Chemistry) -> str:
    """Equal keys mean equal databases."""
    digest = hashlib.sha256(f"{FORMAT_VERSION} ".encode() + _CHEMISTRY.dump_json(chemistry))
    for name in proteins.columns.drop("source", errors="ignore"):
        digest.update("\0".join([name, *map(str, proteins[name])]).encode())
    return digest.hexdigest()[:24]


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            checksum = zlib.crc32(chunk, checksum)
    return checksum


def write_manifest(folder: Path, chemistry: Chemistry, **facts: Any) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "chemistry": _CHEMISTRY.dump_python(chemistry, mode="json"),
        "checksums": {path.name: _checksum(path) for path in sorted(folder.iterdir())},
        **facts,
    }
    (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="utf-8")


def read_manifest(folder: Path) -> dict[str, Any]:
    manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    return manifest | {"chemistry": _CHEMISTRY.validate_python(manifest["chemistry"])}


def is_intact(folder: Path) -> bool:
    """Whether the folder holds a whole, unchanged database of today's format."""
    try:
        manifest = read_manifest(folder)
        return manifest["format_version"] == FORMAT_VERSION and all(
            _checksum(folder / name) == checksum for name, checksum in manifest["checksums"].items()
        )
    except (OSError, ValueError, KeyError, TypeError):
        return False


def read_proteins(folder: Path) -> pd.DataFrame:
    """The FASTA table, with each protein's `decoy_sequence` and its number of `linkable_peptides`."""
    return pd.read_parquet(folder / PROTEINS)
