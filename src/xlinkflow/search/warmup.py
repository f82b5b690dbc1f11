"""Compiles the database and search kernels, so that jobs which start together find them cached."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.database.build import build_database
from xlinkflow.database.store import Database
from xlinkflow.peaks import Peaks
from xlinkflow.search.annotate import annotate_matches
from xlinkflow.search.engine import Searcher
from xlinkflow.search.queries import SPECTRUM_COLUMNS, Queries
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.study.sections.search import Search

_MATCH = {
    **dict.fromkeys(("spectrum_index", "charge"), 2),
    **dict.fromkeys(("linker_mass", "end_a", "site_a", "site_b"), 0),
    **dict.fromkeys(("linker", "peptide_b", "mods_a", "mods_b"), ""),
    **{"kind": "linear", "activation": "HCD", "peptide_a": "SAMPLEK"},
}


def compile_kernels() -> None:
    """The search comes first and needs no database, so that the database job can compile its own kernels meanwhile."""
    proteins = pd.DataFrame({"accession": ["P"], "sequence": ["MPEPTKIDERSAMPLEK"]})
    spectra = pd.DataFrame(dict.fromkeys(SPECTRUM_COLUMNS, np.array([2])))
    chemistry, queries = resolve_chemistry(["DSS"]), Queries(spectra, Peaks.empty(1))
    annotate_matches(pd.DataFrame([_MATCH]), queries, chemistry, Search())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "database"
        build_database(proteins, chemistry, folder)
        Searcher(Database(folder), Search()).search(queries)
