"""Writes what describes a finished analysis, and removes the indexes and timings that no longer belong to it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow.pipeline.auto import found_linkers, with_found_linkers
from xlinkflow.pipeline.checksums import sha256
from xlinkflow.pipeline.finish.description import describe_analysis
from xlinkflow.pipeline.finish.methods import methods_paragraph
from xlinkflow.pipeline.finish.provenance import version_warnings, write_provenance
from xlinkflow.pipeline.finish.summary import summarise
from xlinkflow.pipeline.indexing import index_folders
from xlinkflow.pipeline.jobs.running import Job
from xlinkflow.pipeline.layout import (
    ANALYSIS,
    OWN_INDEXES,
    JobRecord,
    lineage,
    slug,
    step_folders,
    variant_folder,
    write_json,
)
from xlinkflow.pipeline.start.folder import remove
from xlinkflow.pipeline.start.project import FILE_KEYS
from xlinkflow.records import StepRecord
from xlinkflow.study.load import MAIN


def _remove_leftovers(root: Path, jobs: Sequence[JobRecord]) -> None:
    indexes = {Path(folder).name for job in jobs if job["rule"] == "database" for folder in index_folders(job)}
    stale = [path for path in (root / OWN_INDEXES).glob("*") if path.name.partition(".")[0] not in indexes]
    # People add up whatever times they find.
    rules = {folder.name for folder in step_folders(root)} - {"summary", "report"}
    timings = {path for rule in rules for path in (root / "benchmarks" / rule).glob("*.tsv")}
    for path in (*stale, *(timings - {root / job["benchmark"] for job in jobs})):
        remove(path)


def _checksums(studies: Sequence[Mapping[str, Any]], read: Mapping[str, JobRecord]) -> dict[str, str]:
    small = dict.fromkeys(path for one in studies for key in FILE_KEYS for path in one[key])
    spectra = {run["path"]: read[run["name"]].get("sha256") for run in studies[0]["runs"]}
    return {path: sha for path, sha in spectra.items() if sha} | {path: sha256(Path(path)) for path in small}


def describe_results(job: Job) -> None:
    """The work of the rule `summary`."""
    root, studies = job.root, job.params.studies
    everything, main = lineage(root, job.needs), studies[MAIN]
    _remove_leftovers(root, everything)
    by_slug = {one["run"]: one for one in everything if one["rule"] == "read"}
    read = {run["name"]: by_slug[slug(run["name"])] for run in main["runs"]}
    left_out = {name: one["unreadable"] for name, one in read.items() if one["unreadable"]}
    sheet = [StepRecord(**fields) for fields in job.params.sheet]
    extras = [job.input.quantities, *filter(None, (job.input.diagnosis, job.input.structures, job.input.exports))]
    for (variant, study), tables in zip(studies.items(), job.input.tables, strict=True):
        jobs = lineage(root, map(job.record_name, [tables, *extras * (variant == MAIN)]))
        summary = summarise(root, with_found_linkers(study, jobs), jobs, sheet, left_out)
        if variant == MAIN:
            write_json(root / ANALYSIS, describe_analysis(study, jobs))
            summary["warnings"] += version_warnings(study["provenance"]["versions"]) if study["provenance"] else []
        write_json(variant_folder(root, variant) / "summary.json", summary)
        (variant_folder(root, variant) / "methods.md").write_text(methods_paragraph(summary), encoding="utf-8")
    jobs = lineage(root, [job.record_name(job.input.tables[0])])
    record, checksums = with_found_linkers(main | job.params.as_written, jobs), _checksums(list(studies.values()), read)
    write_provenance(record, checksums, root / "provenance.yaml", found_linkers(jobs))
