"""An unfinished download, kept beside its target under another name together with what is needed to resume it."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xlinkflow.download.remote import RemoteFile

_NOTES_VERSION = 1


class Partial:
    """Bytes that were fetched for another address, size or checksum are thrown away."""

    def __init__(self, remote: RemoteFile, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        self.path = target.with_name(f".{target.name}.part")
        self._target, self._notes_path = target, target.with_name(f".{target.name}.json")
        self._identity = {"version": _NOTES_VERSION, **asdict(remote)}
        try:
            identity, self.notes = json.loads(self._notes_path.read_text(encoding="utf-8"))
        except (OSError, ValueError, TypeError):
            identity = None
        if identity != self._identity or not self.path.exists():
            self.restart()

    def size(self) -> int:
        return self.path.stat().st_size

    def restart(self, **notes: Any) -> None:
        self.path.write_bytes(b"")
        self.note(**notes)

    def note(self, **notes: Any) -> None:
        self.notes = notes
        self._notes_path.write_text(json.dumps([self._identity, notes]), encoding="utf-8")

    def finish(self) -> None:
        self.path.replace(self._target)
        self._notes_path.unlink()
