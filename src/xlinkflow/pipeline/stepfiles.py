"""A rule's named inputs as the files of one preprocessed run."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

from xlinkflow.preprocess.files import RunFiles


def run_files(inputs: Mapping[str, str]) -> RunFiles:
    return RunFiles(**{field.name: Path(path) for field in fields(RunFiles) if (path := inputs.get(field.name))})
