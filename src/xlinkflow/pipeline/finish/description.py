"""The content of `work/analysis.json`, from which a finished analysis can be opened."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlinkflow.pipeline.auto import with_found_linkers
from xlinkflow.pipeline.layout import JobRecord, slug
from xlinkflow.preprocess.steps import STEPS

_KEYS = (
    *("linkers", "digestion", "modifications", "labels", "search", "precursors", "fdr"),
    *("fasta", "entrapment", "contaminants", "structures", "distances"),
)


def describe_analysis(study: Mapping[str, Any], jobs: Sequence[JobRecord]) -> dict[str, Any]:
    """Where the `jobs` that led to the tables left each run's files."""
    study = with_found_linkers(study, jobs)
    made = {(job["rule"], job["run"]): job["outputs"][0] for job in jobs}
    runs = []
    for run in study["runs"]:
        own = {rule: path for (rule, name), path in made.items() if name == slug(run["name"])}
        if "search" in own:
            store = own.get("centroid") or own.get("tool") or own["read"]
            files = {step: own[step] for step in STEPS if step in own and step != "centroid"} | {"store": store}
            search = study["search"] | {"fragmentation": run["fragmentation"] or study["search"]["fragmentation"]}
            runs.append({"run": run, "search": search, "store_as_read": own["read"], "files": files})
    return {"study": {key: study[key] for key in _KEYS}, "database": made["database", None], "runs": runs}
