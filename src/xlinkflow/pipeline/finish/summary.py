"""`summary.json`, and the lines with which a run ends."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from xlinkflow import __version__
from xlinkflow.diagnose.wording import terminal_lines
from xlinkflow.pipeline.layout import JobRecord, read_json, slug, steps_of
from xlinkflow.preprocess.steps import STEPS, why_skipped
from xlinkflow.records import StepRecord
from xlinkflow.study.sections.preprocess import Steps

FORMAT_VERSION = 1
_RUN_STEPS = ("read", "tool", *STEPS, "queries", "search")
_LEVELS = {
    "csms": ("crosslink spectrum matches", "csm"),
    "peptide_pairs": ("peptide pairs", "peptide_pair"),
    "residue_pairs": ("residue pairs", "residue_pair"),
    "ppis": ("protein interactions", "ppi"),
    "psms": ("linear, mono-link and loop-link matches", "psm"),
}
_WARNINGS_SHOWN = 5


def seconds_by_rule(root: Path, jobs: Iterable[JobRecord]) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)
    for path in (root / job["benchmark"] for job in jobs):
        if path.exists():  # a user may have tidied them away
            with path.open(newline="") as stream:
                seconds[path.parent.name] += sum(float(row["s"]) for row in csv.DictReader(stream, delimiter="\t"))
    return {rule: round(total, 2) for rule, total in seconds.items()}


def _added(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """The figures of two parts of one search. All are counts of spectra, but for the index's partitions."""
    return first | {
        key: value + first[key] if key in first and key != "index_partitions" else value
        for key, value in second.items()
    }


def _by_step(records: Iterable[StepRecord]) -> dict[str, dict[str, Any]]:
    steps: dict[str, dict[str, Any]] = {}
    for record in records:
        step = steps.setdefault(
            record.step, {"choice": record.choice, "skipped": record.skipped, "figures": {}, "warnings": []}
        )
        step["figures"] = _added(step["figures"], record.figures)
        step["warnings"] = list(dict.fromkeys(step["warnings"] + record.warnings))
    return steps


def _over_runs(runs: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Each per-run step for the study as a whole: skipped only if it was in every run."""
    steps: dict[str, dict[str, Any]] = {}
    for name in _RUN_STEPS:
        if entries := [run[name] for run in runs.values() if name in run]:
            reasons = [entry["skipped"] for entry in entries]
            steps[name] = {
                "choice": ", ".join(dict.fromkeys(entry["choice"] for entry in entries)),
                "skipped": "; ".join(dict.fromkeys(reasons)) if all(reasons) else None,
                "figures": {"runs": reasons.count(None)},
                "warnings": [],
            }
    return steps


def _run_steps(jobs: Sequence[JobRecord], choices: Steps) -> dict[str, dict[str, Any]]:
    """What each step did to one run, or why it had no job."""
    steps = _by_step(steps_of(jobs))
    facts = next(job for job in reversed(jobs) if job["rule"] in ("read", "tool"))
    steps |= _by_step(
        StepRecord(step, getattr(choices, step), why_skipped(step, choices, facts) or "no later step needs it")
        for step in STEPS
        if step not in steps
    )
    return {step: steps[step] for step in _RUN_STEPS if step in steps}


def summarise(
    root: Path,
    study: Mapping[str, Any],
    jobs: Sequence[JobRecord],
    sheet: Sequence[StepRecord],
    left_out: Mapping[str, str],
) -> dict[str, Any]:
    """`jobs` are those that led to the results, and `sheet` is what there was to say about the sample sheet."""
    of_run = defaultdict(list)
    for job in jobs:
        of_run[job["run"]].append(job)
    names, choices = (run["name"] for run in study["runs"]), Steps.model_validate(study["steps"])
    runs = {name: _run_steps(of_run[slug(name)], choices) for name in names if name not in left_out}
    records = [*sheet, *steps_of(of_run[None])]
    downloads = [record for record in records if record.step == "download"]
    steps = _by_step(record for record in records if record.step != "download")
    if downloads:
        steps |= _by_step(
            StepRecord("download", "", None, {one.choice: one.figures}, one.warnings) for one in downloads
        )
    off = "switched off" if choices.diagnosis == "none" else "only the study itself is diagnosed"
    steps = steps if "diagnosis" in steps else steps | _by_step([StepRecord("diagnosis", choices.diagnosis, off)])
    accepted = steps.pop("counts")["figures"]
    warnings = [f"{name} is left out: {reason}" for name, reason in left_out.items()]
    warnings += [warning for step in steps.values() for warning in step["warnings"]]
    warnings += [f"{name}: {text}" for name, run in runs.items() for step in run.values() for text in step["warnings"]]
    counts = {
        "runs": len(runs),
        "spectra": sum(run["read"]["figures"]["ms2"] for run in runs.values()),
        "searched": sum(run["queries"]["figures"]["searchable"] for run in runs.values()),
    }
    localised = {"localised_residue_pairs": steps["fdr"]["figures"]["localised"]}
    return {
        "format_version": FORMAT_VERSION,
        "xlinkflow": __version__,
        "counts": counts | {level: parts["total"] for level, parts in accepted.items()} | localised,
        "counts_by_class": accepted,
        "warnings": warnings,
        "suggestions": steps["diagnosis"]["figures"].pop("suggestions", []),
        "left_out": left_out,
        "steps": _over_runs(runs) | steps,
        "runs": runs,
        "seconds": seconds_by_rule(root, jobs),
        "settings": {**study, "runs": [] if study["spectra"] or study["samples"] else study["runs"]},
    }


def closing_text(folder: Path) -> str:
    summary = read_json(folder / "summary.json")
    counts, warnings = summary["counts"], summary["warnings"]
    lines = ["", f"Searched {counts['searched']:,} spectra of {counts['runs']} run{'s' * (counts['runs'] != 1)}:"]
    lists = summary["steps"]["fdr"]["figures"]["levels"]
    for level, (label, key) in _LEVELS.items():
        own = [one for one in lists if one["level"] == key and one["accepted"]]
        own.sort(key=lambda one: -one["accepted"])
        parts = [f"{one['accepted']:,} {one['category'].replace('_', '-')}{'*' * one['too_few_decoys']}" for one in own]
        rate = f"{100 * summary['settings']['fdr'][key]:g}% FDR"
        lines.append(f"{counts[level]:>9,} {label} at {rate}" + (f" ({', '.join(parts)})" if parts else ""))
        if level == "csms" and counts.get("second_csms"):
            lines.append(f"{counts['second_csms']:>9,} second matches, of another ion in the same scan, at {rate}")
        if level == "residue_pairs":
            lines.append(f"{counts['localised_residue_pairs']:>9,} of them localised to both residues at {rate}")
    for compared in summary["steps"].get("quantify", {}).get("figures", {}).get("comparisons", []):
        if compared["tested"]:
            between = f"{compared['condition']} and {compared['reference']}"
            lines.append(f"{compared['changed']:>9,} residue pairs differ between {between} at 5% FDR")
    if any(one["too_few_decoys"] for one in lists):
        lines.append("        * too short a list for decoys to count its error, which is modelled instead")
    lines += [f"Warning: {warning}" for warning in warnings[:_WARNINGS_SHOWN]]
    if len(warnings) > _WARNINGS_SHOWN:
        lines.append(f"The report has {len(warnings) - _WARNINGS_SHOWN} more warnings.")
    if summary["settings"]["variants"]:
        lines.append(f"Variants: {folder / 'variants.tsv'}")
    lines += [f"Results:  {folder}", f"Report:   {folder / 'report.html'}"]
    return "\n".join([*lines, *terminal_lines(summary)])
