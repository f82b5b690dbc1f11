"""Stops the study if a file was unreadable."""

from collections.abc import Sequence

from xlinkflow.errors import GO_ON_ADVICE, InputError
from xlinkflow.pipeline.layout import JobRecord


def insist_on_readable(runs: Sequence[JobRecord], skip_unreadable: bool) -> None:
    problems = list(dict.fromkeys(run["unreadable"] for run in runs if run["unreadable"]))
    if all(run["unreadable"] for run in runs):
        raise InputError("\n".join(problems))
    if problems and not skip_unreadable:
        raise InputError("\n".join([*problems, GO_ON_ADVICE]))
