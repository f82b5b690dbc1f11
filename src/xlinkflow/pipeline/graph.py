"""Jobs and the files between them. A job that two variants need alike exists once."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xlinkflow import __version__
from xlinkflow.pipeline.layout import Layout
from xlinkflow.pipeline.resources import Size

_LAYOUT = Layout()


@dataclass(frozen=True, eq=False)
class Job:
    """`settings` are plain JSON values and hold only what the job uses: a change in them runs it again.

    Paths are relative to the result folder. `files` are the user's own, which `settings` describe.
    """

    rule: str
    name: str
    needs: Mapping[str, "Job | list[Job]"]
    settings: dict[str, Any]
    size: Size
    files: list[str] = field(default_factory=list)

    @property
    def data(self) -> str:
        return _LAYOUT.data(self.rule, self.name)

    @property
    def records(self) -> str:
        return _LAYOUT.records(self.rule, self.name)

    @property
    def facts(self) -> str:
        return _LAYOUT.facts(self.rule, self.name)

    @property
    def benchmark(self) -> str:
        return _LAYOUT.benchmark(self.rule, self.name)

    @property
    def product(self) -> str:
        """The file that stands for this job among the inputs of another."""
        return self.data if _LAYOUT.has_data(self.rule) else self.records

    def inputs(self, root: Path = Path()) -> dict[str, str | list[str]]:
        return {
            key: str(root / need.product) if isinstance(need, Job) else [str(root / job.product) for job in need]
            for key, need in self.needs.items()
        }


def with_ancestors(jobs: Iterable[Job]) -> list[Job]:
    """These jobs and all that they need, each after its own needs."""
    found: dict[Job, None] = {}

    def visit(job: Job) -> None:
        if job not in found:
            for need in job.needs.values():
                for parent in [need] if isinstance(need, Job) else need:
                    visit(parent)
            found[job] = None

    for job in jobs:
        visit(job)
    return list(found)


class Graph:
    def __init__(self) -> None:
        self.jobs: dict[tuple[str, str], Job] = {}
        self._by_work: dict[str, Job] = {}

    def add(
        self,
        rule: str,
        subject: str,
        variant: str | None,
        needs: Mapping[str, Job | list[Job] | None],
        settings: Mapping[str, Any],
        size: Size,
        files: Iterable[object] = (),
    ) -> Job:
        """A job is named after its subject, and after the first variant that needs it unless the study does."""
        name = subject if variant is None else f"{subject}.in-{variant}"
        present = {key: need for key, need in needs.items() if need is not None}
        job = Job(rule, name, present, {**settings, "version": __version__}, size, list(map(str, files)))
        job = self._by_work.setdefault(json.dumps([rule, subject, job.inputs(), job.settings]), job)
        self.jobs[rule, job.name] = job
        return job
