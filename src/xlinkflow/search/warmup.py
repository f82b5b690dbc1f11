"""Compiles the database and search kernels, so that jobs which start together find them cached."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.database.build import build_database
from xlinkflow.database.store import Database
from xlinkflow.peaks import Peaks
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import SPECTRUM_COLUMNS, Queries
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.study.sections.search import Search


def compile_kernels() -> None:
    """Search one empty spectrum against one short protein."""
    proteins = pd.DataFrame({"accession": ["P"], "sequence": ["MPEPTKIDERSAMPLEK"]})
    spectra = pd.DataFrame(dict.fromkeys(SPECTRUM_COLUMNS, np.array([2])))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "database"
        build_database(proteins, resolve_chemistry(["DSS"]), folder)
        Searcher(Database(folder), Search()).search(Queries(spectra, Peaks.empty(1)))
