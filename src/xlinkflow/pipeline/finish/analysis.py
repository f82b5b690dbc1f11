"""Opens a result folder as the exports, the report and the spectrum drawing need it."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xlinkflow.analysis import Analysis, RunSource
from xlinkflow.errors import InputError
from xlinkflow.pipeline.finish.description import describe_analysis
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import Job
from xlinkflow.pipeline.layout import ANALYSIS, lineage, read_json
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.queries import load_queries
from xlinkflow.search.queries import Queries
from xlinkflow.study.model import Study
from xlinkflow.study.sections.chemistry import resolve_chemistry


def _load(files: RunFiles, study: Study, spectrum_indices: np.ndarray | None) -> Iterator[Queries]:
    return load_queries(files, study.search, study.precursors, spectrum_indices=spectrum_indices)


def analysis_of(job: Job) -> Analysis:
    """For a rule that takes the tables and has the parameter `study`."""
    return analysis_from(job.root, describe_analysis(job.params.study, lineage(job.root, job.needs)))


def analysis_from(folder: Path, description: Mapping[str, Any]) -> Analysis:
    study = Study.model_validate(description["study"])
    runs = {}
    for entry in description["runs"]:
        own = Study.model_validate({"runs": entry["run"], "search": entry["search"], "precursors": study.precursors})
        files = RunFiles(**{step: folder / path for step, path in entry["files"].items()})
        run, store = own.runs[0], folder / entry["store_as_read"]
        runs[run.name] = RunSource(run, store, partial(_load, files, own), files)
    return Analysis(
        folder=folder,
        database=index_folder(folder, folder / description["database"]),
        chemistry=resolve_chemistry(study.linkers, study.digestion, study.modifications, study.labels),
        search=study.search,
        fdr=study.fdr,
        fasta=[*study.fasta, *study.contaminants, *study.entrapment],
        runs=runs,
        structures=study.structures,
        distances=study.distances,
    )


def open_analysis(folder: Path) -> Analysis:
    """The analysis in a finished result folder that still has its `work` folder."""
    try:
        return analysis_from(folder, read_json(folder / ANALYSIS))
    except FileNotFoundError as error:
        raise InputError(f"{folder} is no finished result folder with its work files. Run the study again") from error
