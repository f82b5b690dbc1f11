"""Fetching one file. It appears under its name only when it is whole and checked."""

import hashlib
import re
from pathlib import Path
from typing import Any

from xlinkflow.download.partial import Partial
from xlinkflow.download.remote import RemoteFile
from xlinkflow.download.uniprot import fetch_pages
from xlinkflow.download.web import PassingFaultError, request, with_retries
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.textfiles import MAX_FILE_BYTES

_CHUNK_BYTES = 1 << 16
_CONTENT_RANGE = re.compile(r"bytes (\d+)-\d+/(\d+)")


def _validator(headers: Any) -> str | None:
    """What If-Range may carry: RFC 9110 rules out a weak ETag."""
    tag = headers.get("ETag", "W/")
    return headers.get("Last-Modified") if tag.startswith("W/") else tag


def _receive(remote: RemoteFile, partial: Partial) -> int | None:
    """Add the missing bytes, and return the size that the server states."""
    held, validator = partial.size(), partial.notes.get("validator")
    if held and held == partial.notes.get("total"):
        return held
    headers = {"Accept-Encoding": "identity"}  # ranges and checksums refer to the stored bytes
    # With neither a validator nor a checksum, nothing would show that the file has changed in between.
    if held and (validator or remote.checksum):
        headers |= {"Range": f"bytes={held}-"} | ({"If-Range": validator} if validator else {})
    with request(remote.url, headers, also_accept=(416,)) as response:
        if response.status_code in (206, 416):
            span = _CONTENT_RANGE.fullmatch(response.headers.get("Content-Range", ""))
            if not span or int(span[1]) != held:
                partial.restart()
                raise PassingFaultError("the server cannot go on from where the download stopped")
            total: int | None = int(span[2])
        else:
            length = response.headers.get("Content-Length", "")
            total = int(length) if length.isdecimal() else None
            partial.restart(validator=_validator(response.headers), total=total)
        if total is not None and remote.size not in (None, total):
            raise _wrong_size(remote, total)
        with partial.path.open("ab") as stream:
            while chunk := response.raw.read1(_CHUNK_BYTES, decode_content=False):
                stream.write(chunk)
                if stream.tell() > (remote.size or MAX_FILE_BYTES):
                    raise InputError(
                        f"{remote.url} sends over {remote.size or MAX_FILE_BYTES:,} bytes. Check the address"
                    )
    if partial.size() < (total or remote.size or 1):
        raise PassingFaultError(f"it ends after {partial.size():,} bytes")
    return total


def _wrong_size(remote: RemoteFile, size: int) -> InputError:
    return InputError(f"{remote.url} has {size:,} bytes, not the expected {remote.size:,}. Check the address and size")


def _checksum(path: Path, like: str) -> str:
    algorithm = like.partition(":")[0]
    with path.open("rb") as stream:
        digest = hashlib.file_digest(stream, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return f"{algorithm}:{digest.hexdigest()}"


def _fetch_bytes(remote: RemoteFile, partial: Partial, attempts: int) -> dict[str, Any]:
    for _ in range(2):  # a second pass mends bytes that were damaged on the way or on disk
        total = with_retries(remote.url, attempts, lambda: _receive(remote, partial), partial.size)
        if remote.checksum is None:
            return {"checked": "size" if total or remote.size else "nothing"}
        if (found := _checksum(partial.path, remote.checksum)) == remote.checksum:
            return {"checked": found}
        partial.restart()
    raise InputError(f"{remote.url} has the checksum {found}, not {remote.checksum}. Check the address and checksum")


def fetch(remote: RemoteFile, target: Path, attempts: int = 6) -> StepRecord:
    """Download to `target`, going on from where an earlier call stopped."""
    partial = Partial(remote, Path(target))
    figures = (fetch_pages if remote.paged else _fetch_bytes)(remote, partial, attempts)
    record = StepRecord("download", remote.name, figures={"url": remote.url, "bytes": partial.size(), **figures})
    if figures["checked"] == "nothing":
        record.warnings.append(f"{remote.name} could not be checked: neither the study nor the server states its size")
    partial.finish()
    return record
