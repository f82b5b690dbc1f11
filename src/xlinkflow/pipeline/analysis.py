"""Opens a result folder as the exports, the report and the spectrum drawing need it."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xlinkflow.analysis import Analysis, RunSource
from xlinkflow.errors import InputError
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.job import read_json
from xlinkflow.pipeline.layout import Layout
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.queries import Queries
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry


def _load(files: RunFiles, study: Study, spectrum_indices: np.ndarray | None) -> Iterator[Queries]:
    return load_queries(files, study.search, study.precursors, spectrum_indices=spectrum_indices)


def analysis_from(folder: Path, description: Mapping[str, Any]) -> Analysis:
    study = Study.model_validate(description["study"])
    runs = {}
    for entry in description["runs"]:
        own = Study.model_validate({"runs": entry["run"], "search": entry["search"], "precursors": study.precursors})
        files = RunFiles(**{step: folder / path for step, path in entry["files"].items()})
        runs[own.runs[0].name] = RunSource(own.runs[0], folder / entry["store_as_read"], partial(_load, files, own))
    return Analysis(
        folder=folder,
        database=index_folder(folder, folder / description["database"]),
        chemistry=resolve_chemistry(study.linkers, study.digestion, study.modifications),
        search=study.search,
        fdr=study.fdr,
        fasta=[*study.fasta, *study.entrapment],
        runs=runs,
        structures=study.structures,
        distances=study.distances,
    )


def open_analysis(folder: Path) -> Analysis:
    """The analysis in a finished result folder that still has its `work` folder."""
    try:
        return analysis_from(folder, read_json(Layout(folder).analysis))
    except FileNotFoundError as error:
        raise InputError(f"{folder} is no finished result folder with its work files. Run the study again") from error
