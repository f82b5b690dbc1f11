"""Simulated studies, searched through the library with default settings and no preprocessing."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import pandas as pd

from xlinkflow.database.build import build_database
from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.store import Database
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.engine import Searcher
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.load import load_study
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sheets.read import read_samples

UNCALIBRATED: dict[str, Any] = {"format": "mgf", "offset_ppm": 0.0, "drift_ppm": 2.0}
"""Settings for spectra that need no preprocessing."""


class Searched(NamedTuple):
    matches: pd.DataFrame
    proteins: pd.DataFrame
    runs: list[Run]
    truth: pd.DataFrame


def search_simulation(folder: Path, settings: Simulation) -> Searched:
    """Reuses the matches that `folder` already holds."""
    if not (folder / "matches.parquet").exists():
        simulate_study(folder, settings)
        _search(folder, settings)
    return Searched(
        pd.read_parquet(folder / "matches.parquet"),
        pd.read_parquet(folder / "proteins.parquet"),
        read_samples(folder / "samples.tsv")[0],
        pd.read_csv(folder / "truth.tsv", sep="\t"),
    )


def _search(folder: Path, settings: Simulation) -> None:
    entrapment = [folder / "entrapment.fasta"] if settings.entrapment_proteins else []
    proteins, _ = read_fasta([folder / "proteins.fasta"], entrapment)
    search, found = load_study(folder / "study.yaml").search, []
    with TemporaryDirectory() as scratch:
        index = Path(scratch) / "index"
        build_database(proteins, resolve_chemistry(settings.linkers, Digestion(), Modifications()), index)
        database = Database(index)
        searcher = Searcher(database, search)
        for run in read_samples(folder / "samples.tsv")[0]:
            store = Path(scratch) / "runs" / run.name
            read_spectra(run.path, store)
            found += [searcher.search(batch).assign(run=run.name) for batch in load_queries(RunFiles(store), search)]
        database.proteins[["accession", "entrapment", "linkable_peptides"]].to_parquet(folder / "proteins.parquet")
    pd.concat(found, ignore_index=True).to_parquet(folder / "matches.parquet")
