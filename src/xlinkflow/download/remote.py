"""A file that a study wants from the web."""

from dataclasses import dataclass
from typing import Literal

from xlinkflow.errors import InputError
from xlinkflow.study.samples import FASTA_SUFFIXES, SPECTRUM_SUFFIXES, format_suffix

Kind = Literal["spectra", "fasta"]


@dataclass(frozen=True)
class RemoteFile:
    """Plain JSON values only. `checksum` reads like `md5:...`; a `paged` file is the result of a UniProt search."""

    name: str
    url: str
    kind: Kind
    size: int | None = None
    checksum: str | None = None
    paged: bool = False
    accessions: str = ""  # that it must hold, separated by spaces
    all_isoforms: bool = False

    def __post_init__(self) -> None:
        # A server chose this name, and it becomes a path.
        if self.name.startswith(".") or not self.name.isprintable() or set(self.name) & set("/\\"):
            raise InputError(f"{self.url} would be saved as {self.name!r}, which is no plain file name")


def kind_of(name: str) -> Kind | None:
    suffix = format_suffix(name)
    is_spectrum_file = suffix in SPECTRUM_SUFFIXES and suffix != ".d"  # which is a folder
    return "spectra" if is_spectrum_file else "fasta" if suffix in FASTA_SUFFIXES else None
