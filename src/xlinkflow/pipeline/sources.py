"""The user's files as the plan sees them: present or to be fetched, and with a mark that changes when they do."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xlinkflow.download.listing import list_downloads
from xlinkflow.errors import InputError
from xlinkflow.pipeline.layout import DOWNLOADS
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
    """A file that a rule makes, as a download or in a workflow that imports this one, is left to Snakemake to watch."""

    def __init__(self, study: Study, in_module: bool = False) -> None:
        self._in_module, self._skip_unreadable = in_module, study.skip_unreadable
        self._checksums: dict[Path, str] = {}
        self.recorded = study.provenance.sha256 if study.provenance else {}
        folder = study.output / DOWNLOADS
        self.downloads = {folder / remote.name: remote for remote in list_downloads(study.download, folder)}
        self.fasta = [path for path, remote in self.downloads.items() if remote.kind == "fasta"]
        self.runs, self.records = find_runs(study, [path for path in self.downloads if path not in self.fasta])
        if not self.runs:
            raise InputError("the study names no spectra, and its downloads hold none. Add spectra: [run1.mzML]")
        if not study.fasta and not self.fasta:
            raise InputError("the study names no proteins, and its downloads hold none. Add fasta: [proteins.fasta]")

    def _is_made(self, path: Path) -> bool:
        return self._in_module or path in self.downloads

    def megabytes(self, paths: Iterable[Path]) -> float:
        listed = {path: remote.size or 0 for path, remote in self.downloads.items()}
        return sum(path.stat().st_size if path.is_file() else listed.get(path, 0) for path in paths) / 1e6

    def spectra(self, path: Path) -> dict[str, Any]:
        """Spectrum files are too large to checksum at every start, so their size, time and mode stand in."""
        settings = {"path": str(path), "recorded_sha256": self.recorded.get(str(path))}
        if self._is_made(path) or not path.exists():
            return settings
        status = path.stat()
        return settings | {"stamp": [status.st_size, status.st_mtime_ns, status.st_mode]}

    def check_spectra(self) -> None:
        """Looks at the start of every file, so that the plain mistakes cost no wait for the other runs."""
        for path in (run.path for run in self.runs if not (self._skip_unreadable or self._is_made(run.path))):
            try:
                if not path.exists():
                    raise missing_file(path, "spectra")
                detect_format(path)
            except InputError as error:
                raise InputError(f"{error}\n{GO_ON_ADVICE}" if len(self.runs) > 1 else str(error)) from None

    def check_structures(self, paths: Iterable[Path]) -> None:
        """Their rule comes after the search, which is too late to learn of a wrong file."""
        for path in (path for path in paths if not self._is_made(path)):
            from xlinkflow.structure.chains import read_chains

            read_chains(path)

    def contents(self, paths: Iterable[Path], key: str) -> dict[str, str | None]:
        """The checksum of each small file, by its path."""
        return {str(path): None if self._is_made(path) else self._checksum(path, key) for path in paths}

    def _checksum(self, path: Path, key: str) -> str:
        if path not in self._checksums:
            if not path.exists():
                raise missing_file(path, key)
            open_binary(path, MAX_TEXT_BYTES).close()  # refuses folders, pipes and huge files
            self._checksums[path] = verified_sha256(path, self.recorded.get(str(path)))
        return self._checksums[path]
