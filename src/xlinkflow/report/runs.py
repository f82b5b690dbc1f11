"""Panels that compare runs and replicates, and that say what the workflow did."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, get_args

import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.lazy import LazyTable
from xlinkflow.report.charts import COLOURS, Chart, FigureTable, Panel, Series
from xlinkflow.study.sections.outputs import ExportName

MAX_RUN_BARS = 48
MAX_OVERLAP_TABLE = 6
_CONDITION_COLOURS = [COLOURS[name] for name in ("self", "between", "mono_link", "signature")]


def accepted_per_run(table: LazyTable, analysis: Analysis) -> pd.Series:
    return table["run"][table["accepted"]].value_counts().reindex(list(analysis.runs), fill_value=0)


def run_panels(analysis: Analysis) -> Iterator[Panel]:
    yield _identifications(analysis)
    yield from _overlap(analysis)


def _identifications(analysis: Analysis) -> Chart:
    csms, psms = analysis.results.csms, analysis.results.psms
    parts = {
        ("Self", COLOURS["self"]): csms[csms["link_class"] == "self"],
        ("Between", COLOURS["between"]): csms[csms["link_class"] == "between"],
        ("Mono-, loop-link", COLOURS["mono_link"]): psms[psms["kind"] != "linear"],
        ("Linear", COLOURS["protein"]): psms[psms["kind"] == "linear"],
    }
    shown = list(analysis.runs)
    caption = "Accepted spectra of each kind."
    if len(shown) > MAX_RUN_BARS:
        ranked = accepted_per_run(csms, analysis).sort_values(ascending=False, kind="stable").index.tolist()
        caption += f" Of {len(shown):,} runs, the {MAX_RUN_BARS // 2} with the most CSMs and those with the fewest."
        shown = ranked[: MAX_RUN_BARS // 2] + ranked[-MAX_RUN_BARS // 2 :]
    series = [Series(*look, accepted_per_run(rows, analysis)[shown].tolist()) for look, rows in parts.items()]
    return Chart("bars", "Identifications per run", caption, shown, series, "Spectra")


def _overlap(analysis: Analysis) -> Iterator[Panel]:
    """Fractions of one replicate count together. Without a design that says more, each run stands alone."""
    runs = [source.run for source in analysis.runs.values()]
    noun, unit_of = "replicate", {run.name: (run.condition, run.sample, str(run.replicate)) for run in runs}
    if len(set(unit_of.values())) < 2:
        noun, unit_of = "run", {run.name: (run.condition, run.name, "") for run in runs}
    csms, links = analysis.reported_csms, analysis.results.residue_pairs
    support = csms[csms["residue_pair_id"].isin(links["residue_pair_id"][links["accepted"]])]
    seen: dict[tuple[str, str, str], set[int]] = {unit: set() for unit in unit_of.values()}
    if len(seen) < 2 or not len(support):
        return
    for run, ids in support["residue_pair_id"].groupby(support["run"]):
        seen[unit_of[str(run)]].update(ids)

    sizes = Counter(condition for condition, _, _ in seen)
    if 1 < len(sizes) <= len(_CONDITION_COLOURS) and max(sizes.values()) > 1:
        groups = {name: [ids for unit, ids in seen.items() if unit[0] == name] for name in sizes}
    else:
        groups = {"Links": list(seen.values())}
    most = max(map(len, groups.values()))
    times = list(range(1, min(most, 12) + 1))
    series = []
    for (name, members), colour in zip(groups.items(), _CONDITION_COLOURS, strict=False):
        sightings = Counter(min(count, times[-1]) for count in Counter(i for ids in members for i in ids).values())
        series.append(Series(name[:16], colour, [sightings[count] for count in times]))
    yield Chart(
        "columns",
        f"Overlap of {noun}s",
        f"Accepted links by the number of {noun}s that saw them. False links are seldom seen twice.",
        [f"{count}+" if count == times[-1] < most else str(count) for count in times],
        series,
        f"Seen in this many {noun}s",
        "Links",
    )
    if len(seen) <= MAX_OVERLAP_TABLE:
        repeated = len({sample for _, sample, _ in seen}) < len(seen)
        names = [f"{sample} {replicate}" if repeated else sample for _, sample, replicate in seen]
        yield FigureTable(
            f"Links shared by {noun}s",
            "Each cell counts the accepted links that both saw; the diagonal, all that one saw.",
            ["", *names],
            [[name, *(f"{len(a & b):,}" for b in seen.values())] for name, a in zip(names, seen.values(), strict=True)],
            wide=True,
        )


def workflow_panels(summary: Mapping[str, Any]) -> Iterator[Panel]:
    yield _steps(summary)
    if seconds := summary["seconds"]:
        slowest = sorted(seconds, key=lambda name: -seconds[name])
        yield Chart(
            "bars",
            "Time per step",
            "Wall time, summed over each step's jobs. The report's own time is not yet known.",
            [name.replace("_", " ") for name in slowest],
            [Series("Seconds", COLOURS["self"], [round(seconds[name], 1) for name in slowest])],
            "Seconds",
        )


def _steps(summary: Mapping[str, Any]) -> FigureTable:
    rows = []
    for name, step in summary["steps"].items():
        if name in get_args(ExportName):
            continue
        skipping = [run for run in summary["runs"].values() if run.get(name, {}).get("skipped")]
        if step["skipped"]:
            rows.append([name.replace("_", " "), f"Skipped: {step['skipped']}"])
        elif reason := step["figures"].get("percolator_skipped"):
            rows.append([name, f"logistic, in place of Percolator: {reason}"])
        elif skipping:
            outcome = f"{step['choice']}; skipped in {len(skipping)} of the runs: {skipping[0][name]['skipped']}"
            rows.append([name.replace("_", " "), outcome])
        elif step["choice"]:
            rows.append([name.replace("_", " "), step["choice"]])
    return FigureTable("Steps", "summary.json has each step's figures.", ["Step", "Choice"], rows, numeric=False)
