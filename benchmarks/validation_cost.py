"""CPU time and memory of the rules after the search: python -m benchmarks.validation_cost FOLDER [--runs 20 200].

Two simulated runs of 10,000 spectra go through the workflow. A larger study repeats their matches under other run
names, and on 64 copies of the proteins, so that its links grow as real ones do: sure matches come again on 16 of the
copies, and each other match falls on copies of its own. Each rule's work is done in a process of its own.
The line through the two sizes gives the memory for 1,000 runs. `--rules` can add quantify and report, whose memory
grows with links times samples; every run is a sample here.
"""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from statistics import linear_regression

from benchmarks.usage import run

RULES = ("rescore", "aggregate", "fdr", "quantify", "exports", "report")
LINEAR_RULES = ("rescore", "aggregate", "fdr", "exports")
COPIES, COPIES_PRESENT, SURE_SCORE = 64, 16, 10
LEAST_RUNS = 20
"""With fewer, the tables' parts still grow, and a line would say nothing about large studies."""
_COUNTED = ("csms", "psms", "residue_pairs", "ppis")


def larger_study(folder: Path, runs: int):
    """The small study, and the larger one in its own folder."""
    from xlinkflow.pipeline.finish.analysis import open_analysis

    small, output = open_analysis(folder / "results"), folder / f"{runs}_runs"
    originals = list(small.runs.values())
    copied = {f"replicate_{number:04}": originals[number % len(originals)] for number in range(runs)}
    sources = {name: replace(one, run=replace(one.run, name=name, sample=name)) for name, one in copied.items()}
    return small, replace(small, folder=output, database=output / "work", runs=sources)


def repeat_matches(folder: Path, runs: int) -> None:
    import numpy as np
    import pandas as pd

    small, large = larger_study(folder, runs)
    large.database.mkdir(parents=True, exist_ok=True)
    proteins = [small.proteins.rename(index=f"{{}}_{copy}".format) for copy in range(COPIES)]
    pd.concat(proteins).reset_index().to_parquet(large.database / "proteins.parquet")
    originals = [pd.read_parquet(small.folder / f"work/search/main/{name}.1.parquet") for name in small.runs]
    rng = np.random.default_rng(1)
    for number, name in enumerate(large.runs):
        matches = originals[number % len(originals)].copy()
        is_sure = (matches["search_score"] >= SURE_SCORE) & ~matches["decoy_a"] & ~matches["decoy_b"]
        a, b = np.where(is_sure, number // 2 % COPIES_PRESENT, rng.integers(COPIES, size=(2, len(matches))))
        for side, copies in (("a", a), ("b", np.where(matches["link_class"] == "between", b, a))):
            matches[f"proteins_{side}"] = [
                cell and f"{cell.replace(';', f'_{copy};')}_{copy}"
                for cell, copy in zip(matches[f"proteins_{side}"].tolist(), copies.tolist(), strict=True)
            ]
        matches["search_score"] += rng.normal(0, 0.3, len(matches))
        matches.to_parquet(large.database / f"{name}.parquet")
    summary = json.loads((small.folder / "summary.json").read_text())
    (large.folder / "summary.json").write_text(json.dumps(summary | {"runs": {name: {} for name in large.runs}}))


def work(rule: str, folder: Path, runs: int) -> None:
    """As the rule's script does it."""
    from xlinkflow.pipeline.jobs.validating import aggregate_files, control_files, rescore_files
    from xlinkflow.study.model import Study

    study, (_, large) = Study(), larger_study(folder, runs)
    scored, levels = large.database / "scored", large.database / "levels"
    if rule == "rescore":
        matches = {str(large.database / f"{name}.parquet"): one.run for name, one in large.runs.items()}
        print(rescore_files(matches, large.proteins.reset_index(), study.statistics, study.steps.rescoring, scored))
    elif rule == "aggregate":
        aggregate_files(scored, study.statistics, levels)
    elif rule == "fdr":
        control_files(scored, levels, large.proteins.reset_index(), study.fdr, [], [], study.distances, large.folder)
    elif rule == "quantify":  # peak lists have no MS1 scans, so it only counts spectra
        from xlinkflow.quantify.step import quantify

        design, files = [one.run for one in large.runs.values()], {name: one.files for name, one in large.runs.items()}
        quantify(large.results, design, files, large.folder, study.quantify, 10.0, large.chemistry)
    elif rule == "exports":
        from xlinkflow.export.registry import write_export

        for name in study.exports:
            write_export(name, large)
    else:
        from xlinkflow.report.page import write_report

        write_report(large, study.report, large.folder / "report.html")


def simulate(folder: Path) -> None:
    from benchmarks.simulated_search import UNCALIBRATED
    from xlinkflow.simulate.study import Simulation, simulate_study

    simulate_study(folder, Simulation(runs=2, spectra_per_run=10_000, proteins=300, **UNCALIBRATED))


def measure(folder: Path, sizes: list[int], rules: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    step = (sys.executable, "-m", "benchmarks.validation_cost", folder, "--step")
    if not (folder / "results" / "summary.json").exists():
        run(folder / "simulate.log", *step, "simulate")
        arguments = ("run", folder / "study.yaml", "--output", folder / "results", "--set", "exports=[]")
        run(folder / "run.log", sys.executable, "-m", "xlinkflow", *arguments, "--", "--until", "summary")
    print("| Rule | Runs | Wall, s | CPU, s | Peak memory, MB |")
    peaks: dict[str, list[float]] = {rule: [] for rule in RULES if rule in rules}
    for runs in sizes:
        run(folder / "repeat.log", *step, "repeat", "--runs", runs)
        for rule, own in peaks.items():
            usage = run(folder / f"{rule}.log", *step, rule, "--runs", runs, OMP_NUM_THREADS="1")
            own.append(usage.peak_mb)
            print(f"| {rule} | {runs} | {usage} |", flush=True)
        if (tables := folder / f"{runs}_runs" / "unfiltered").exists():
            print(f"{runs} runs:", ", ".join(f"{_rows(tables / f'{name}.tsv'):,} {name}" for name in _COUNTED))
    if len(set(sizes)) > 1 and min(sizes) >= LEAST_RUNS:
        for rule in (rule for rule in peaks if rule in LINEAR_RULES):
            per_run, fixed = linear_regression(sizes, peaks[rule])
            print(f"{rule}: {per_run:.1f} MB for each run, {fixed + 1000 * per_run:,.0f} MB for 1,000")


def _rows(table: Path) -> int:
    with table.open("rb") as lines:
        return sum(1 for _ in lines) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, nargs="+", default=[20, 200])
    parser.add_argument("--rules", nargs="+", choices=RULES, default=LINEAR_RULES, help="each needs those before it")
    parser.add_argument("--step", help=argparse.SUPPRESS)
    options = parser.parse_args()
    folder = options.folder.absolute()
    if options.step == "simulate":
        simulate(folder)
    elif options.step == "repeat":
        repeat_matches(folder, *options.runs)
    elif options.step:
        work(options.step, folder, *options.runs)
    else:
        measure(folder, options.runs, options.rules)


if __name__ == "__main__":
    main()
