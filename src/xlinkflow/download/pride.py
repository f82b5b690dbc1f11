"""The files of a project in the PRIDE Archive, through version 3 of its REST API."""

import itertools
import json
import re
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import quote, unquote

from xlinkflow.chemistry.names import near_names
from xlinkflow.download.remote import RemoteFile, kind_of
from xlinkflow.download.web import request, whole_reply, with_retries
from xlinkflow.errors import InputError
from xlinkflow.study.sections.sources import PrideProject, web_address

_PAGE_SIZE = 100
_MAX_FILES = 1_000_000
_CHECKSUM_ROW = re.compile(r"^([^\t\n]+)\t([0-9a-fA-F]{32})\t(\d+)\s*$", re.MULTILINE)


def _get(url: str, media_type: str, attempts: int) -> bytes:
    """The reply, or nothing if the server has nothing there."""

    def once() -> bytes:
        with request(url, {"Accept": media_type}, also_accept=(404,)) as response:
            return whole_reply(response) if response.ok else b""

    return with_retries(url, attempts, once)


def _all_records(api: str, accession: str, attempts: int) -> list[dict[str, Any]]:
    """The server may cap the page size, so only an empty page marks the end."""
    records: list[dict[str, Any]] = []
    previous = None
    for number in itertools.count():
        url = f"{api}/projects/{accession}/files?pageSize={_PAGE_SIZE}&page={number}"
        try:
            page = json.loads(_get(url, "application/json", attempts) or b"[]")
        except ValueError:
            page = None
        if page == []:
            break
        is_file_list = isinstance(page, list) and all(isinstance(one, dict) and one.get("fileName") for one in page)
        if not is_file_list or page == previous or len(records) > _MAX_FILES:
            raise InputError(f"{url} is not the next page of a file list. Name the files under download.urls instead")
        records += page
        previous = page
    return records


def _remote(record: dict[str, Any], checksums: dict[str, tuple[int, str]], accession: str) -> RemoteFile:
    locations = record.get("publicFileLocations") or []
    location = next((one.get("value") for one in locations if one.get("name") == "FTP Protocol"), None)
    if not location:
        raise InputError(f"PRIDE gives no public address for {record['fileName']} of {accession}. Leave it out")
    folder, _, stored_name = web_address(location).rpartition("/")
    name = unquote(stored_name)
    # PRIDE may have gzipped what was submitted, so the listed size is trusted only for other files.
    listed_size = None if name.lower().endswith(".gz") else record.get("fileSizeBytes") or None
    size, checksum = checksums.get(name, (listed_size, None))
    return RemoteFile(name, f"{folder}/{quote(name)}", kind_of(record["fileName"]) or "spectra", size, checksum)


def list_project(project: PrideProject, api: str, attempts: int) -> list[RemoteFile]:
    """The spectrum and FASTA files that match the patterns, in any letter case, sorted by name."""
    api, accession = api.rstrip("/"), project.accession
    records = {record["fileName"]: record for record in _all_records(api, accession, attempts)}
    if not records:
        raise InputError(f"PRIDE lists no files for {accession}. Check the accession, and that the project is public")
    usable = [name for name in records if kind_of(name)]
    chosen: set[str] = set()
    for pattern in project.files:
        matching = [name for name in usable if name == pattern or fnmatchcase(name.lower(), pattern.lower())]
        if not matching:
            hint = (
                near_names(pattern, usable) or f" Its files are named like {', '.join(sorted(usable or records)[:3])}"
            )
            raise InputError(f"no spectrum or FASTA file of {accession} matches '{pattern}'.{hint}")
        chosen.update(matching)
    table = _get(f"{api}/files/checksum/{accession}", "text/plain", attempts).decode(errors="replace")
    checksums = {name: (int(size), f"md5:{md5.lower()}") for name, md5, size in _CHECKSUM_ROW.findall(table)}
    return [_remote(records[name], checksums, accession) for name in sorted(chosen)]
