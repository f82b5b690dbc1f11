"""Checksums of the user's files."""

import hashlib
from pathlib import Path

from xlinkflow.errors import InputError
from xlinkflow.spectra.formats import data_files


def sha256(path: Path) -> str:
    digest = hashlib.sha256()
    for file in data_files(path):
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def verified_sha256(path: Path, recorded: str | None) -> str:
    checksum = sha256(path)
    if recorded not in (None, checksum):
        raise InputError(
            f"{path} has changed since the provenance record was written. Put the original back, "
            "or remove the record's provenance section to analyse the file as it is"
        )
    return checksum
