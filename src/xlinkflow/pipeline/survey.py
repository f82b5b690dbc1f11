"""Gathers what reading found out about each run, and stops the study if a file was unreadable."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.job import read_json

GO_ON_ADVICE = "Work on the other runs is kept. To go on with them alone, add --set skip_unreadable=true"


def survey_runs(root: Path, facts_files: Mapping[str, str], skip_unreadable: bool) -> dict[str, Any]:
    survey = {store: read_json(root / path) for store, path in facts_files.items()}
    problems = list(dict.fromkeys(facts["unreadable"] for facts in survey.values() if facts["unreadable"]))
    others_remain = any(not facts["unreadable"] for facts in survey.values())
    if problems and not others_remain:
        raise InputError("\n".join(problems))
    if problems and not skip_unreadable:
        raise InputError("\n".join([*problems, GO_ON_ADVICE]))
    return survey
