"""Crosslinked peptides, residue pairs and protein interactions from mass spectra.

The names in `__all__` are the public API. Each is imported on first use, since a job needs few of them.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_HOMES = {
    "Database": "database.store",
    "Digestion": "study.sections.chemistry",
    "InputError": "errors",
    "Modifications": "study.sections.chemistry",
    "RunFiles": "preprocess.files",
    "Search": "study.sections.search",
    "Searcher": "search.engine",
    "annotate_matches": "search.annotate",
    "build_database": "database.build",
    "load_queries": "preprocess.queries",
    "load_study": "study.load",
    "read_fasta": "database.fasta",
    "read_results": "validate.results",
    "read_spectra": "spectra.read",
    "resolve_chemistry": "study.sections.chemistry",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'xlinkflow' has no attribute '{name}'")
    return getattr(import_module(f"xlinkflow.{_HOMES[name]}"), name)
