"""The work of one rule in a process of its own, start-up included, so that `benchmarks.speed` can time it."""

import json
import sys
from functools import partial
from pathlib import Path


def read(spectra: str, store: str) -> None:
    from xlinkflow.spectra.read import read_spectra

    read_spectra(Path(spectra), Path(store))


def index(database: str, linker: str, *fasta: str) -> None:
    from xlinkflow.database.build import build_database
    from xlinkflow.database.fasta import read_fasta
    from xlinkflow.study.model import Study
    from xlinkflow.study.sections.chemistry import resolve_chemistry

    build_database(
        read_fasta(list(map(Path, fasta)))[0],
        resolve_chemistry(Study(linkers=[json.loads(linker)]).linkers),
        Path(database),
    )


def search(store: str, database: str, section: str, threads: str, memory_mb: str) -> None:
    from xlinkflow import Database, RunFiles, Search, Searcher
    from xlinkflow.pipeline.jobs.searching import search_part
    from xlinkflow.study.sections.preprocess import Precursors

    settings, output = Search(**json.loads(section)), Path(store).with_suffix(".parquet")
    opened = Database(Path(database))
    searcher = partial(Searcher, opened, settings, None, int(threads), int(memory_mb) or None)
    print(search_part(RunFiles(Path(store)), searcher, opened.chemistry, settings, Precursors(), output)[-1].figures)


if __name__ == "__main__":
    {"read": read, "index": index, "search": search}[sys.argv[1]](*sys.argv[2:])
