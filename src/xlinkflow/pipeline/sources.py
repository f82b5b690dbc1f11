"""The user's files as the plan sees them: present, and with a mark that changes when they do."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.survey import GO_ON_ADVICE
from xlinkflow.spectra.formats import detect_format
from xlinkflow.study.model import Study
from xlinkflow.study.runs import find_runs, missing_file
from xlinkflow.textfiles import MAX_TEXT_BYTES, open_binary


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def verified_sha256(path: Path, recorded: str | None) -> str:
    checksum = sha256(path)
    if recorded not in (None, checksum):
        raise InputError(
            f"{path} has changed since the provenance record was written. Put the original back, "
            "or remove the record's provenance section to analyse the file as it is"
        )
    return checksum


class Sources:
    """In a module, another workflow may make the files later. They are then left to Snakemake to watch."""

    def __init__(self, study: Study, in_module: bool = False) -> None:
        self._in_module = in_module
        self._recorded = study.provenance.sha256 if study.provenance else {}
        self._skip_unreadable = study.skip_unreadable
        self._checksums: dict[Path, str] = {}
        self.runs, self.records = find_runs(study)

    def megabytes(self, paths: Iterable[Path]) -> float:
        return sum(path.stat().st_size for path in paths if path.is_file()) / 1e6

    def spectra(self, path: Path) -> dict[str, Any]:
        """Spectrum files are too large to checksum at every start, so their size and time stand in."""
        settings = {"path": str(path), "recorded_sha256": self._recorded.get(str(path))}
        if self._in_module or not path.exists():
            return settings
        status = path.stat()
        return settings | {"stamp": [status.st_size, status.st_mtime_ns, status.st_mode]}

    def check_spectra(self) -> None:
        """Looks at the start of every file, so that the plain mistakes cost no wait for the other runs."""
        if self._in_module or self._skip_unreadable:
            return
        for run in self.runs:
            try:
                if not run.path.exists():
                    raise missing_file(run.path, "spectra")
                detect_format(run.path)
            except InputError as error:
                raise InputError(f"{error}\n{GO_ON_ADVICE}" if len(self.runs) > 1 else str(error)) from None

    def contents(self, paths: Iterable[Path], key: str) -> dict[str, str | None]:
        """The checksum of each small file, by its path."""
        return {str(path): None if self._in_module else self._checksum(path, key) for path in paths}

    def _checksum(self, path: Path, key: str) -> str:
        if path not in self._checksums:
            if not path.exists():
                raise missing_file(path, key)
            open_binary(path, MAX_TEXT_BYTES).close()  # refuses folders, pipes and huge files
            self._checksums[path] = verified_sha256(path, self._recorded.get(str(path)))
        return self._checksums[path]
