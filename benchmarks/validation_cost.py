"""CPU time and memory of validation as a study grows: python -m benchmarks.validation_cost FOLDER.

One simulated study of 20,000 spectra is searched. Larger ones are copies of its matches under other run, protein
and peptide names, so that every level grows in proportion.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.simulated_search import UNCALIBRATED, search_simulation
from xlinkflow.simulate.settings import Simulation
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.validate.results import write_results
from xlinkflow.validate.study import validate_matches

STUDY = Simulation.model_validate({"runs": 2, "spectra_per_run": 10_000, "proteins": 300} | UNCALIBRATED)
COPIES = (1, 5, 20)


def renamed(matches: pd.DataFrame, copy: int) -> pd.DataFrame:
    names = ["run", "proteins_a", "proteins_b", "peptide_a", "peptide_b"]
    return matches.assign(**{n: matches[n].str.replace("([^;]+)", rf"\1_{copy}", regex=True) for n in names})


def measure(folder: Path, copies: int) -> str:
    searched = search_simulation(folder, STUDY)
    matches = pd.concat([renamed(searched.matches, copy) for copy in range(copies)], ignore_index=True)
    runs = [replace(run, name=f"{run.name}_{copy}") for copy in range(copies) for run in searched.runs]
    start = time.process_time()
    results = validate_matches(matches, searched.proteins, runs, Fdr(), Statistics())
    validated = time.process_time()
    with TemporaryDirectory() as scratch:
        write_results(results, Path(scratch))
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    seconds = f"{validated - start:.1f}\t{time.process_time() - validated:.1f}"
    return f"{len(matches)}\t{len(results.csms)}\t{seconds}\t{peak_gb:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    # A process for each task, so that its peak memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(search_simulation, folder, STUDY).result()
        print("matches\tcrosslinks\tvalidate_cpu_seconds\twrite_cpu_seconds\tpeak_gb")
        for copies in COPIES:
            print(pool.submit(measure, folder, copies).result(), flush=True)


if __name__ == "__main__":
    main()
