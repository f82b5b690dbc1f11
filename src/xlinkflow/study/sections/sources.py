"""The `download` section: public data that a study names instead of local files."""

import re
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from xlinkflow.errors import InputError
from xlinkflow.study.sections.base import OneOrMany, Section

_PRIDE_FTP, _PRIDE_HTTPS = "ftp://ftp.pride.ebi.ac.uk/", "https://ftp.pride.ebi.ac.uk/"
_ALGORITHMS_BY_DIGITS = {32: "md5", 40: "sha1", 64: "sha256"}


def web_address(url: str) -> str:
    """The address as it is fetched. PRIDE serves its FTP tree over HTTPS too, which can be resumed and verified."""
    url = url.strip()
    if url.startswith(_PRIDE_FTP):
        return _PRIDE_HTTPS + url.removeprefix(_PRIDE_FTP)
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise InputError(f"'{url}' is no web address. Give one that starts with https:// or http://")
    return url


def _checksum(text: str) -> str:
    named, _, digits = text.strip().lower().rpartition(":")
    algorithm = _ALGORITHMS_BY_DIGITS.get(len(digits)) if re.fullmatch("[0-9a-f]+", digits) else None
    if algorithm is None or named.replace("-", "") not in ("", algorithm):
        raise InputError(f"'{text}' is no checksum. Give the hexadecimal digits of an MD5, SHA-1 or SHA-256")
    return f"{algorithm}:{digits}"


def _identifier(pattern: str, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text.strip().upper()):
            raise InputError(f"'{text}' is no {what}")
        return text.strip().upper()

    return AfterValidator(check)


def _text_is(key: str, value: Any) -> Any:
    return {key: value} if isinstance(value, str) else value


WebAddress = Annotated[str, AfterValidator(web_address)]


class PrideProject(Section):
    accession: Annotated[str, _identifier(r"P[XR]D\d{6,}", "PRIDE accession, such as PXD014337")] = Field(
        description="The project, such as PXD014337"
    )
    files: OneOrMany[str] = Field(min_length=1, description="Names or patterns of its spectrum and FASTA files")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return _text_is("accession", value)


class Url(Section):
    url: WebAddress = Field(description="Where a spectrum or FASTA file is")
    name: str | None = Field(default=None, description="Its file name, if the address does not end with one")
    size: int | None = Field(default=None, gt=0, description="Its size in bytes, to check the download")
    checksum: Annotated[str, AfterValidator(_checksum)] | None = Field(
        default=None, description="Its MD5, SHA-1 or SHA-256, to check the download"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return _text_is("url", value)


class UniProt(Section):
    proteome: Annotated[str, _identifier(r"UP\d{9}", "UniProt proteome, such as UP000000625")] | None = Field(
        default=None, description="A proteome, such as UP000000625"
    )
    accessions: OneOrMany[
        Annotated[str, _identifier(r"[A-Z]\d[A-Z\d]{4,8}(?:-\d+)?", "UniProt accession, such as P02769 or P02768-2")]
    ] = Field(default=[], max_length=100, description="Single proteins or isoforms, in place of a proteome")
    reviewed: bool = Field(default=False, description="Only Swiss-Prot entries")
    isoforms: bool = Field(default=False, description="Isoforms too")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return _text_is("proteome", value)

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if bool(self.proteome) == bool(self.accessions):
            raise InputError("give either a proteome or accessions")
        return self


class Download(Section):
    pride: OneOrMany[PrideProject] = Field(default=[], description="PRIDE projects, each with accession and files")
    urls: OneOrMany[Url] = Field(default=[], description="Addresses of spectrum or FASTA files")
    uniprot: OneOrMany[UniProt] = Field(
        default=[], description="UniProt proteomes or proteins to add to the FASTA files"
    )
    attempts: int = Field(default=6, ge=1, le=100, description="Tries in a row that may bring nothing new")
    pride_api: WebAddress = Field(default="https://www.ebi.ac.uk/pride/ws/archive/v3", description="PRIDE, or a mirror")
    uniprot_api: WebAddress = Field(default="https://rest.uniprot.org", description="UniProt, or a mirror")
