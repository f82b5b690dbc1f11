"""Settings of the workflow itself: a user's own tool, the size of jobs, and the record of an earlier analysis."""

import shlex
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from xlinkflow.study.sections.base import Section


def _as_path(value: Any) -> Any:
    if value == "" or isinstance(value, bool | dict | list | None):
        raise ValueError(f"should be a path, not {value!r}. Put a path that holds :, [ or {{ in 'quotes'")
    return str(value)


StudyPath = Annotated[Path, BeforeValidator(_as_path)]


class Tool(Section):
    """A program that turns one mzML file into another. It runs right after a file is read."""

    command: str | None = Field(
        default=None,
        description="Run on each run, with no shell: {input} in, {output} (= {output_dir}/{output_name}) out",
    )
    folder: StudyPath = Field(default=Path(), description="The folder in which the command runs")

    @model_validator(mode="before")
    @classmethod
    def _command_alone(cls, value: Any) -> Any:
        return {"command": value} if isinstance(value, str | list) else value

    @field_validator("command", mode="before")
    @classmethod
    def _joined(cls, value: Any) -> Any:
        return shlex.join(map(str, value)) if isinstance(value, list) else value

    @field_validator("command")
    @classmethod
    def _names_both_files(cls, command: str | None) -> str | None:
        if command is not None and not (shlex.split(command) and "{input}" in command and "{output" in command):
            raise ValueError("the command must name {input} and {output}, as in: my_tool {input} {output}")
        return command


class Jobs(Section):
    """How the work is cut up. The tables do not depend on it."""

    max_spectra: int = Field(default=50_000, ge=1, description="A run with more MS2 scans is searched in several jobs")
    max_threads: int = Field(default=8, ge=1, description="Most threads of one search job")


class Provenance(Section):
    """What `provenance.yaml` adds to a study. Inputs must still have these checksums."""

    format_version: Literal[1] = Field(default=1, description="Version of this record's layout")
    written_in: Path | None = Field(
        default=None, description="The record's first folder, given only if an input lies outside the project"
    )
    sha256: dict[str, str] = Field(default={}, description="Checksum of each input file")
    auto_linkers: list[Any] = Field(default=[], description="What the spectra showed for linkers: [auto]")
    versions: dict[str, str] = Field(default={}, description="Python and the packages that made the results")
