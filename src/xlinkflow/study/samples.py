"""The runs of a study, and what is known about the sample behind each."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from xlinkflow.errors import InputError

SPECTRUM_SUFFIXES = (".mzml", ".mzxml", ".raw", ".mgf", ".ms2", ".d")
"""In order of preference when a run exists in several formats: the first three carry MS1 scans."""

FASTA_SUFFIXES = (".fasta", ".fa", ".faa", ".fas", ".fsa")

_EXTENSIONS = re.compile(rf"(?<=.)({'|'.join(map(re.escape, SPECTRUM_SUFFIXES))})*(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """Unknown text is empty. Empty `linkers` or `enzyme` and no `fragmentation` mean the study's own settings."""

    name: str
    path: Path
    sample: str = ""
    condition: str = ""
    replicate: str = ""
    fraction: str = ""
    linkers: tuple[str, ...] = ()
    fragmentation: str | None = None
    enzyme: str = ""


def format_suffix(name: str) -> str:
    """The extension that tells the format, in lower case: `.mzml` for `RUN.mzML.gz`."""
    return Path(name.lower().removesuffix(".gz")).suffix


def is_valid_run_name(name: str) -> bool:
    """Exports name files after runs."""
    return name.isprintable() and bool(name.strip(".")) and not set(name) & set("/\\") and len(name.encode()) <= 200


def run_name(path: Path) -> str:
    """The file name without its extensions. Other dots stay, as in `bsa_0.5mM.mzML.gz`."""
    name = unicodedata.normalize("NFC", path.name)
    bare = _EXTENSIONS.sub("", name, count=1)
    return Path(name).stem if bare == name else bare


def default_names(paths: list[Path]) -> list[str]:
    """A name for each file. Namesakes get their format or as many of their folders as tell them apart."""
    names = [run_name(path) for path in paths]
    twins = Counter((path.parent, name.casefold()) for path, name in zip(paths, names, strict=True))
    names = [
        f"{name}_{path.name[len(name) + 1 :].replace('.', '_')}" if twins[path.parent, name.casefold()] > 1 else name
        for path, name in zip(paths, names, strict=True)
    ]
    folders = [list(path.absolute().parent.parts[1:]) for path in paths]
    while True:
        # Names become folder names, which some file systems compare without case.
        uses = Counter(name.casefold() for name in names)
        clashing = [row for row, name in enumerate(names) if uses[name.casefold()] > 1]
        if not clashing:
            return names
        if not any(folders[row] for row in clashing):
            raise InputError(f"two runs would be named like {paths[clashing[0]]}. Name them in a sample sheet")
        for row in clashing:
            if folders[row]:
                names[row] = f"{folders[row].pop()}_{names[row]}"


def runs_from_paths(paths: Iterable[Path]) -> list[Run]:
    """One run per file, each its own sample. A file that is listed twice, as patterns can do, is one run."""
    unique: dict[Path, Path] = {}
    for path in map(Path, paths):
        unique.setdefault(path.resolve(), path)
    files = list(unique.values())
    return [Run(name, path, sample=name) for name, path in zip(default_names(files), files, strict=True)]
