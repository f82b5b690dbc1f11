"""Protein sequences from UniProt's search endpoint, which pages by a `Link` header."""

import os
import re
from typing import Any
from urllib.parse import urljoin

from xlinkflow.download.partial import Partial
from xlinkflow.download.remote import RemoteFile
from xlinkflow.download.web import PassingFaultError, request, whole_reply, with_retries
from xlinkflow.errors import InputError
from xlinkflow.textfiles import MAX_TEXT_BYTES


def _add_page(remote: RemoteFile, partial: Partial) -> None:
    notes = partial.notes
    url = notes.get("next", remote.url)
    # An earlier run's cursor may no longer be known.
    with request(url, also_accept=(400, 404) if notes else ()) as response:
        page = whole_reply(response)
    release, total = response.headers.get("X-UniProt-Release"), response.headers.get("X-Total-Results", "")
    if not response.ok or notes.get("release", release) != release:
        partial.restart()
        raise PassingFaultError("UniProt cannot go on from where the download stopped")
    if page.strip() and not page.startswith(b">"):
        raise PassingFaultError("the reply is not FASTA")
    following = urljoin(url, response.links["next"]["url"]) if "next" in response.links else None
    if following and (following == url or not page.strip() or partial.size() > MAX_TEXT_BYTES):
        raise InputError(f"{remote.url} pages without end. Download the FASTA file yourself, and name it under fasta")
    with partial.path.open("ab") as stream:
        stream.write(page.rstrip() + b"\n")
    partial.note(
        next=following,
        bytes=partial.size(),
        entries=notes.get("entries", 0) + page.startswith(b">") + page.count(b"\n>"),
        total=int(total) if total.isdecimal() else None,
        release=release,
    )


def _choose(remote: RemoteFile, partial: Partial) -> list[str]:
    """Keep the entries that were asked for, and return the accessions that have none."""
    found = re.finditer(rb"^>\w+\|([^|\n]+)\|.*(?:\n(?!>).*)*\n?", partial.path.read_bytes(), re.MULTILINE)
    entries = {entry[1].decode(errors="replace"): entry[0] for entry in found}
    # The canonical isoform comes under the bare accession.
    wanted = {one: one if one in entries else one.removesuffix("-1") for one in remote.accessions.split()}
    missing = [one for one, name in wanted.items() if name not in entries]
    if not missing and not remote.all_isoforms:
        partial.path.write_bytes(b"".join(text for name, text in entries.items() if name in wanted.values()))
    return missing


def fetch_pages(remote: RemoteFile, partial: Partial, attempts: int) -> dict[str, Any]:
    """Follow the pages to the last one, and return figures for the record."""
    if partial.size() < partial.notes.get("bytes", 0):
        partial.restart()
    os.truncate(partial.path, partial.notes.get("bytes", 0))  # a kill may have left half a page

    def add_pages() -> None:
        while partial.notes.get("next", remote.url):
            _add_page(remote, partial)

    with_retries(remote.url, attempts, add_pages, partial.size)
    entries, total, release = (partial.notes[key] for key in ("entries", "total", "release"))
    missing = _choose(remote, partial) if remote.accessions else []
    # An obsolete entry counts in the total, but has no sequence.
    if missing and entries + len(missing) >= (total or 0):
        partial.restart()
        raise InputError(
            f"UniProt has no entry with a sequence for {', '.join(missing)}: unknown, obsolete, merged into another"
            f"{' or not reviewed' * ('reviewed' in remote.url)}. Put the current accession under download.uniprot"
        )
    if entries < (total or 1):
        partial.restart()
        if total:
            raise InputError(f"UniProt sent {entries:,} of {total:,} entries for {remote.name}. Run again")
        raise InputError(f"UniProt has no entry for {remote.url}. Check download.uniprot")
    return {"checked": "entries" if total else "nothing", "entries": entries, "uniprot_release": release}
