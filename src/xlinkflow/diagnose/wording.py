"""The diagnosis in `summary.json`, as the terminal and the report show it. It imports no large library."""

import json
import shlex
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def flags(suggestions: Sequence[Mapping[str, Any]]) -> str:
    return " ".join(f"--set {shlex.quote(one['key'] + '=' + json.dumps(one['value']))}" for one in suggestions)


def remarks(summary: Mapping[str, Any]) -> list[str]:
    """What there is to say beside the suggestions. Summaries of earlier versions have no diagnosis."""
    steps = summary["steps"]
    said = list(steps.get("diagnosis", {}).get("figures", {}).get("findings", []))
    if "diagnosis" in steps and not (said or summary["counts"]["csms"] or summary["suggestions"]):
        skipped = steps["diagnosis"]["skipped"]
        said = [
            f"No cause of the empty result was sought (steps.diagnosis: {skipped})."
            if skipped
            else "The settings fit the spectra, but no crosslink passes the FDR. unfiltered/csms.tsv has the best."
        ]
    if found := steps.get("linker", {}).get("figures"):
        said.insert(0, f"The linker was taken from the spectra: {json.dumps(found['linkers'])}. {found['reason']}")
    return said


def terminal_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    for remark in remarks(summary):
        yield f"\n{remark}"
    if suggestions := summary.get("suggestions"):
        yield "\nThe spectra speak for other settings. Nothing was changed:"
        for one in suggestions:
            yield f"  {one['key']}: {json.dumps(one['value'])}"
            yield textwrap.fill(one["reason"], 116, initial_indent=" " * 6, subsequent_indent=" " * 6)
        yield f"Change the study file, or run again with: {flags(suggestions)}"
