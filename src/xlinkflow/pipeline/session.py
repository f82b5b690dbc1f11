"""One start of the workflow: its study, its claim on the result folder, and its plan as the survey completes it."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.graph import Job
from xlinkflow.pipeline.indexing import forget_if_damaged
from xlinkflow.pipeline.job import read_json
from xlinkflow.pipeline.layout import Layout
from xlinkflow.pipeline.locks import claim_folder
from xlinkflow.pipeline.plan import Plan
from xlinkflow.study.load import merged, read_settings, study_from
from xlinkflow.study.model import Study


def configured_study(files: Sequence[Path], changes: Mapping[str, Any]) -> Study | None:
    """Later files change earlier ones, and paths are relative to the first. None if nothing differs from the defaults.

    The files are read anew because Snakemake's own reader takes the name 001 for a number.
    """
    settings: dict[str, Any] = {}
    for layer in (*map(read_settings, files), changes):
        settings = merged(settings, layer)
    if settings in ({}, Study().settings()):
        return None
    return study_from(settings, files[0].parent, str(files[0])) if files else study_from(settings, Path())


class Session:
    """`in_charge` is false in a dry run and in a cluster job, which read the plan but leave the folder alone."""

    def __init__(self, study: Study, in_module: bool, in_charge: bool) -> None:
        self.study, self.plan = study, Plan(study, in_module)
        self._jobs = self.plan.graph.jobs
        self._survey_stamp: int | None = None
        if in_charge:
            self.plan.sources.check_spectra()
            self.plan.sources.check_structures(study.structures)
            claim_folder(study.output)
            for job in self._jobs.values():
                if job.rule == "download" and not (study.output / job.settings["target"]).exists():
                    (study.output / job.records).unlink(missing_ok=True)
            for database in self.plan.databases:
                forget_if_damaged(Layout(study.output), database.data)

    def knows(self, rule: str, name: str) -> bool:
        """True for a job that does not depend on the survey."""
        return (rule, name) in self.plan.graph.jobs

    def take_survey(self) -> None:
        path = self.study.output / self.plan.survey.data
        if (stamp := path.stat().st_mtime_ns) != self._survey_stamp:
            plan = copy.deepcopy(self.plan)
            plan.complete(read_json(path))
            self._jobs, self._survey_stamp = plan.graph.jobs, stamp

    def job(self, rule: str, name: str) -> Job:
        if (rule, name) not in self._jobs:
            raise InputError(f"this study has no {rule} job called {name}: the step is off, or cannot apply")
        return self._jobs[rule, name]
