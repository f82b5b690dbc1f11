"""The user's files: present or to be fetched, and with a mark that changes when their content does."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from xlinkflow.download.listing import list_downloads
from xlinkflow.errors import GO_ON_ADVICE, InputError
from xlinkflow.pipeline.checksums import sha256, verified_sha256
from xlinkflow.pipeline.layout import DOWNLOADS, STATE, read_json, slug
from xlinkflow.spectra.formats import data_files, detect_format
from xlinkflow.study.model import Study
from xlinkflow.study.runs import find_runs, missing_file
from xlinkflow.textfiles import MAX_TEXT_BYTES, open_binary

MARKS = STATE / "spectra.json"


class Sources:
    """A file that a rule makes, as a download or in a workflow that imports this one, is left to Snakemake to watch."""

    def __init__(self, study: Study, in_module: bool = False) -> None:
        self._study, self._in_module = study, in_module
        self._checksums: dict[Path, str] = {}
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

    def recorded_sha256(self, path: Path) -> str | None:
        """What a provenance record demands of the file. Downloads land elsewhere when an analysis is repeated."""
        recorded = self._study.provenance.sha256 if self._study.provenance else {}
        if path in self.downloads:
            return next((sha for name, sha in recorded.items() if name.endswith(f"/{DOWNLOADS}/{path.name}")), None)
        return recorded.get(str(path))

    def megabytes(self, paths: Sequence[Path]) -> float:
        listed = {path: self.downloads[path].size or 0 for path in paths if path in self.downloads}
        files = [file for path in paths for file in data_files(path)]
        return sum(file.stat().st_size if file.is_file() else listed.get(file, 0) for file in files) / 1e6

    @cached_property
    def marks(self) -> dict[str, dict[str, str]]:
        """For each run, its file's `stamp` of size, time and mode, and as `content` the stamp that it first had.

        Spectrum files are too large to checksum at every start. Only one with a new stamp is, as after a copy.
        """
        root, marks = self._study.output, {}
        earlier = read_json(root / MARKS) if (root / MARKS).exists() else {}
        for run in (run for run in self.runs if not self._is_made(run.path) and run.path.exists()):
            status = data_files(run.path)[-1].stat()
            stamp = content = f"{status.st_size} {status.st_mtime_ns} {status.st_mode}"
            with suppress(OSError, KeyError):
                before, read = earlier[run.name], root / "work/read" / f"{slug(run.name)}.json"
                same_size = before["stamp"].startswith(f"{status.st_size} ")
                if before["stamp"] == stamp or (same_size and read_json(read)["sha256"] == sha256(run.path)):
                    content = before["content"]
            marks[run.name] = {"stamp": stamp, "content": content}
        return marks

    def check(self) -> None:
        """Looks at the start of every spectrum file and at the structures, so that plain mistakes cost no wait."""
        for path in (run.path for run in self.runs if not (self._study.skip_unreadable or self._is_made(run.path))):
            try:
                if not path.exists():
                    raise missing_file(path, "spectra")
                detect_format(path)
            except InputError as error:
                raise InputError(f"{error}\n{GO_ON_ADVICE}" if len(self.runs) > 1 else str(error)) from None
        for path in (path for path in self._study.structures if not self._is_made(path)):
            from xlinkflow.structure.chains import read_chains

            read_chains(path)

    def checksum(self, path: Path, key: str) -> str | None:
        """Of a small file, which the study names under `key`."""
        if not self._is_made(path) and path not in self._checksums:
            if not path.exists():
                raise missing_file(path, key)
            open_binary(path, MAX_TEXT_BYTES).close()  # refuses folders, pipes and huge files
            self._checksums[path] = verified_sha256(path, self.recorded_sha256(path))
        return self._checksums.get(path)
