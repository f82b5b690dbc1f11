"""Writes what describes a finished analysis, and removes what an earlier study left in its folder."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

from xlinkflow.pipeline.indexing import OWN_CACHE
from xlinkflow.pipeline.job import read_json, write_json
from xlinkflow.pipeline.layout import DOWNLOADS, Layout
from xlinkflow.pipeline.methods import methods_paragraph
from xlinkflow.pipeline.provenance import version_warnings, write_provenance
from xlinkflow.pipeline.sources import sha256
from xlinkflow.pipeline.summary import summarise
from xlinkflow.study.sections.outputs import ExportName

_LAST_RULES = ("survey", "compare", "summary", "report")


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _remove_leftovers(layout: Layout, study: Mapping[str, Any], accounts: Sequence[Mapping[str, Any]]) -> None:
    """Only what the workflow itself wrote goes: the folder may hold the user's own files too."""
    root = layout.root
    stale = [root / "exports" / name for name in get_args(ExportName) if name not in study["exports"]]
    if "mzidentml" not in study["exports"]:
        stale.append(root / "results.mzid")
    if not study["structures"]:
        stale += [root / "structures" / name for name in ("distances.tsv", "comparison.json")]
    if not study["variants"]:
        stale.append(root / "variants.tsv")
    for records in root.glob(Layout().records("validate_variant", "*")):
        if (name := records.name.removesuffix(".records.json")) not in study["variants"]:
            stale += [Path(layout.result("", name)), records]
    indexes = {Path(read_json(root / account["database"])["folder"]).name for account in accounts}
    stale += [path for path in (root / OWN_CACHE).glob("*") if path.name.partition(".")[0] not in indexes]
    # The report adds up whatever times it finds.
    current = {root / path for account in accounts for path in account["benchmarks"]}
    for records in root.glob(Layout().records("*", "*")):
        benchmark = Path(layout.benchmark(records.parent.name, records.name.removesuffix(".records.json")))
        if benchmark not in current and records.parent.name not in _LAST_RULES:
            stale.append(benchmark)
    for path in stale:
        with suppress(FileNotFoundError):
            _remove(path)


def describe_results(root: Path, settings: Mapping[str, Any]) -> None:
    layout, study, accounts = Layout(root), settings["study"], settings["accounts"]
    _remove_leftovers(layout, study, accounts)
    summaries = [summarise(root, account) for account in accounts]
    if study["provenance"]:
        summaries[0]["warnings"] += version_warnings(study["provenance"]["versions"])
    checksums: dict[str, str] = {}
    for account, summary in zip(accounts, summaries, strict=True):
        write_json(layout.result("summary.json", account["variant"]), summary)
        Path(layout.result("methods.md", account["variant"])).write_text(methods_paragraph(summary), encoding="utf-8")
        for path in (*account["facts"], account["database"]):
            checksums |= read_json(root / path)["sha256"]
    checksums |= {path: sha256(Path(path)) for path in study["structures"]}
    # Downloads land elsewhere when the analysis is repeated.
    checksums = {
        path.replace(f"{study['output']}/{DOWNLOADS}/", f"{DOWNLOADS}/"): sha for path, sha in checksums.items()
    }
    write_provenance(study, checksums, Path(layout.result("provenance.yaml")))
    write_json(layout.analysis, settings["analysis"])
