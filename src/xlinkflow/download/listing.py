"""From a study's `download` section to the list of files that it stands for."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from urllib.parse import unquote, urlencode, urlsplit

from xlinkflow.download.remote import RemoteFile, kind_of
from xlinkflow.errors import InputError
from xlinkflow.study.sections.sources import Download, PrideProject, UniProt, Url

_CACHE_VERSION = 1
_UNIPROT_PAGE_SIZE = 500


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _from_url(source: Url) -> RemoteFile:
    name = source.name or unquote(urlsplit(source.url).path.rpartition("/")[2])
    if (kind := kind_of(name)) is None:
        raise InputError(
            f"download.urls: '{name}' does not tell what {source.url} holds. "
            "Write the entry like {url: ..., name: run1.mzML}, with the extension of a spectrum or FASTA file"
        )
    return RemoteFile(name, source.url, kind, source.size, source.checksum)


def _from_uniprot(source: UniProt, api: str) -> RemoteFile:
    entries = dict.fromkeys(accession.partition("-")[0] for accession in source.accessions)
    terms = [f"accession:{accession}" for accession in entries] or [f"proteome:{source.proteome}"]
    query, wanted = f"({' OR '.join(terms)})" + " AND (reviewed:true)" * source.reviewed, " ".join(source.accessions)
    parameters, names_isoform = {"query": query, "format": "fasta", "size": _UNIPROT_PAGE_SIZE}, "-" in wanted
    url = f"{api.rstrip('/')}/uniprotkb/search?{urlencode(parameters)}"
    url += "&includeIsoform=true" * (source.isoforms or names_isoform)
    name = source.proteome or f"uniprot_{_digest(query + wanted * names_isoform)}"
    name += "_reviewed" * source.reviewed + "_isoforms" * source.isoforms
    return RemoteFile(f"{name}.fasta", url, "fasta", paged=True, accessions=wanted, all_isoforms=source.isoforms)


def _from_pride(project: PrideProject, settings: Download, cache: Path | None) -> list[RemoteFile]:
    key = _digest(f"{_CACHE_VERSION} {settings.pride_api} {project.model_dump_json()}")
    saved = cache and cache / f".{project.accession}-{key}.json"
    if saved:
        try:
            return [RemoteFile(**entry) for entry in json.loads(saved.read_text(encoding="utf-8"))]
        except (OSError, ValueError, TypeError):
            pass
    from xlinkflow.download.pride import list_project

    files = list_project(project, settings.pride_api, settings.attempts)
    if saved:
        saved.parent.mkdir(parents=True, exist_ok=True)
        saved.write_text(json.dumps([asdict(file) for file in files], indent=1), encoding="utf-8")
    return files


def list_downloads(settings: Download, cache: Path | None = None) -> list[RemoteFile]:
    """Every file, each with a name of its own. Only PRIDE is asked, and given a `cache` folder, only once."""
    files = [file for project in settings.pride for file in _from_pride(project, settings, cache)]
    files += map(_from_url, settings.urls)
    files += (_from_uniprot(source, settings.uniprot_api) for source in settings.uniprot)
    by_name: dict[str, RemoteFile] = {}
    for file in files:
        if (first := by_name.setdefault(file.name.casefold(), file)).url != file.url:
            raise InputError(
                f"{first.url} and {file.url} would both be saved as {file.name}. "
                "List one under download.urls, with a name of its own"
            )
    return list(by_name.values())
