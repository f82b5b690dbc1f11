"""CPU time and memory of the rules after the search: python -m benchmarks.validation_cost FOLDER [--runs 200].

Two simulated runs of 10,000 spectra go through the workflow. A larger study repeats their matches under other run
names, as replicates would. Each rule's work is done in a process of its own.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.usage import run

RULES = ("rescore", "aggregate", "fdr", "exports")


def work(rule: str, folder: Path, runs: int) -> None:
    from xlinkflow.export.registry import write_export
    from xlinkflow.pipeline.finish.analysis import open_analysis
    from xlinkflow.pipeline.jobs.validating import all_matches, load_tables, save_tables
    from xlinkflow.study.sections.outputs import DEFAULT_EXPORTS
    from xlinkflow.study.sections.statistics import Statistics
    from xlinkflow.validate.levels import Levels, build_levels
    from xlinkflow.validate.names import with_names
    from xlinkflow.validate.results import write_results
    from xlinkflow.validate.study import control_errors, score_matches

    small, output = open_analysis(folder / "results"), folder / f"{runs}_runs"
    output.mkdir(exist_ok=True)
    originals, proteins = list(small.runs.values()), small.proteins.reset_index()
    copied = {f"run{number}": originals[number % len(originals)] for number in range(runs)}
    sources = {name: replace(one, run=replace(one.run, name=name, sample=name)) for name, one in copied.items()}
    scored, levels = str(output / "scored"), str(output / "levels")
    if rule == "rescore":
        paths = [str(small.folder / f"work/search/main/{one.run.name}.1.parquet") for one in copied.values()]
        design = [one.run for one in sources.values()]
        found = score_matches(all_matches(paths, list(copied)), proteins, design, Statistics(), "percolator")[0]
        save_tables(scored, found._asdict())
    elif rule == "aggregate":
        save_tables(
            levels, build_levels(*load_tables(scored, "csms"), Statistics(), *load_tables(scored, "evidence"))._asdict()
        )
    elif rule == "fdr":
        results = control_errors(
            Levels(*load_tables(levels, *Levels._fields)), *load_tables(scored, "others"), proteins, small.fdr, []
        )
        write_results(with_names(results, proteins), output)
    else:
        analysis = replace(small, folder=output, runs=sources)
        for name in set(DEFAULT_EXPORTS) - {"msstats"}:  # peak lists have no quantities
            write_export(name, analysis)


def simulate(folder: Path) -> None:
    from benchmarks.simulated_search import UNCALIBRATED
    from xlinkflow.simulate.study import Simulation, simulate_study

    simulate_study(folder, Simulation(runs=2, spectra_per_run=10_000, proteins=300, **UNCALIBRATED))


def measure(folder: Path, runs: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    step = (sys.executable, "-m", "benchmarks.validation_cost", folder, "--runs", runs, "--step")
    if not (folder / "results" / "report.html").exists():
        run(folder / "simulate.log", *step, "simulate")
        arguments = ("run", folder / "study.yaml", "--output", folder / "results")
        run(folder / "run.log", sys.executable, "-m", "xlinkflow", *arguments)
    print("| Rule | Wall, s | CPU, s | Peak memory, MB |")
    for rule in RULES:
        print(f"| {rule} | {run(folder / f'{rule}.log', *step, rule, OMP_NUM_THREADS='1')} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--step", help=argparse.SUPPRESS)
    options = parser.parse_args()
    folder = options.folder.absolute()
    if options.step == "simulate":
        simulate(folder)
    elif options.step:
        work(options.step, folder, options.runs)
    else:
        measure(folder, options.runs)


if __name__ == "__main__":
    main()
