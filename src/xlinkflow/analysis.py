"""A finished analysis, as the exports and the report see it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.layout import read_proteins
from xlinkflow.lazy import LazyTable
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.quantify.results import Quantities, read_quantities
from xlinkflow.search.queries import Queries
from xlinkflow.structure.compare import read_comparisons
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.outputs import Distances
from xlinkflow.study.sections.search import Search
from xlinkflow.study.sections.statistics import Fdr
from xlinkflow.validate.results import LazyResults, open_results


@dataclass(frozen=True)
class RunSource:
    """`load` gives the spectra with these indices (None: all) as they were searched, in file order."""

    run: Run
    store: Path
    load: Callable[[np.ndarray | None], Iterator[Queries]]
    files: RunFiles | None = None


@dataclass(frozen=True)
class Analysis:
    """Tables are opened when first used, and once."""

    folder: Path
    database: Path
    chemistry: Chemistry
    search: Search
    fdr: Fdr
    fasta: Sequence[Path]
    runs: Mapping[str, RunSource]
    structures: Sequence[Path] = ()
    distances: Distances = field(default_factory=Distances)

    @cached_property
    def results(self) -> LazyResults:
        return open_results(self.folder)

    @cached_property
    def quantities(self) -> Quantities | None:
        return read_quantities(self.folder)

    @cached_property
    def proteins(self) -> pd.DataFrame:
        """The FASTA table with decoy sequences, indexed by accession."""
        return read_proteins(self.database).set_index("accession")

    @cached_property
    def comparisons(self) -> list[dict[str, Any]]:
        return read_comparisons(self.folder) if self.structures else []

    @cached_property
    def reported_csms(self) -> LazyTable:
        """CSMs that pass, decoys too, and the best CSM of whatever passes at a higher level without one."""
        results = self.results
        levels = (results.peptide_pairs, results.residue_pairs, results.ppis)
        needed = np.concatenate([level["best_csm_id"][level["passes"]] for level in levels])
        return results.all_csms[results.all_csms["passes"] | results.all_csms["csm_id"].isin(needed)]
