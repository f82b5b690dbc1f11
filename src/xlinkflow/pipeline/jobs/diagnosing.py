"""The work of the rules `linker` and `diagnose`. Their parameter `runs` holds what the sample sheet states of each."""

import json
import traceback
from collections import defaultdict
from pathlib import Path
from typing import Any

from xlinkflow.database.fasta import read_fasta
from xlinkflow.database.layout import read_proteins
from xlinkflow.diagnose.step import NO_SPECTRA, diagnose, find_linker
from xlinkflow.diagnose.trials import MATCH_COLUMNS, changed
from xlinkflow.pipeline.auto import with_found_linkers
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import Job
from xlinkflow.pipeline.jobs.validating import all_matches
from xlinkflow.pipeline.layout import lineage, steps_of
from xlinkflow.pipeline.start.project import FILE_KEYS
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.records import StepRecord
from xlinkflow.study.model import Study

_SHEET_COLUMNS = {"linkers": "linker", "digestion.enzyme": "enzyme", "search.fragmentation": "fragmentation"}


def _run_files(job: Job) -> dict[str, RunFiles]:
    files: dict[str, dict[str, Path]] = defaultdict(dict)
    for step in ("store", "precursors", "mass_range", "calibration", "peak_filter"):
        for path in map(Path, job.input.get(step, ())):
            files[path.stem][step] = path
    return {run: RunFiles(**paths) for run, paths in files.items()}


def _stated(job: Job) -> dict[str, Any]:
    return next(iter(job.params.runs.values()), {})


def _study(job: Job) -> Study:
    """As it applies to the sampled runs."""
    settings = {key: value for key, value in job.params.settings.items() if key not in (*FILE_KEYS, "version")}
    settings = with_found_linkers({"linkers": []} | settings, lineage(job.root, job.needs))
    return changed(Study(), settings | _stated(job))


def choose_linker(job: Job) -> StepRecord:
    proteins, _ = read_fasta(*(list(map(Path, names)) for names in job.params.files.values()))
    record = find_linker(_study(job), _run_files(job), proteins, Path(job.output.record).parent)
    job.status = f"found {json.dumps(record.figures['linkers'])}"
    return record


def diagnose_study(job: Job) -> StepRecord:
    searches = [job.record_of(path) for path in job.input.matches]
    spectra = sum(step.figures.get("spectra", 0) for step in steps_of(searches) if step.step == "search")
    if not spectra:
        return StepRecord("diagnosis", "trials", skipped=NO_SPECTRA)
    matches = all_matches(job.input.matches, [one["run"] for one in searches], MATCH_COLUMNS)
    proteins = read_proteins(index_folder(job.root, job.input.database))
    try:
        record = diagnose(_study(job), _run_files(job), matches, spectra, proteins, Path(job.output.record).parent)
    except OSError:
        raise
    except Exception as error:  # advice is not worth the study's tables and report
        traceback.print_exc()
        warning = f"the diagnosis of the settings failed ({error!r}). Please report it with {job.log}"
        return StepRecord("diagnosis", "trials", skipped="it failed", warnings=[warning])
    # The study's key would not reach runs whose sheet overrules it.
    for one in [one for one in record.figures["suggestions"] if one["key"] in _stated(job)]:
        record.figures["suggestions"].remove(one)
        change = f"Change the sample sheet's {_SHEET_COLUMNS[one['key']]} from {json.dumps(_stated(job)[one['key']])}"
        record.figures["findings"].append(f"{change} to {json.dumps(one['value'])}. {one['reason']}")
    return record
