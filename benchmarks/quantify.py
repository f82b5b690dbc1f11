"""Quantification of simulated studies of 2 conditions by 3 replicates, against what was simulated.

    python -m benchmarks.quantify FOLDER [--seeds 101 102 103] [--hour]

Each run fragments half of its ions, and retention drifts by up to 40 s. --hour times two one-hour runs instead.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.simulated_search import search_simulation
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.quantify.ions import NAMING
from xlinkflow.quantify.results import read_quantities
from xlinkflow.quantify.step import quantify
from xlinkflow.simulate.settings import Contrast, Simulation
from xlinkflow.spectra.read import read_spectra
from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry
from xlinkflow.study.sections.preprocess import Precursors
from xlinkflow.study.sections.quantify import Quantify
from xlinkflow.study.sections.statistics import Fdr, Statistics
from xlinkflow.validate.results import open_results, write_results
from xlinkflow.validate.study import validate_matches

STUDY: dict[str, Any] = {"runs": 6, "spectra_per_run": 800, "run_seconds": 1200, "ms1_scans": 600, "ms1_peaks": 600}
HOUR: dict[str, Any] = {"runs": 2, "spectra_per_run": 40_000, "run_seconds": 3600, "ms1_scans": 4000, "ms1_peaks": 3000}


def judge(quantities: pd.DataFrame, comparisons: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """`truth` has the links' names and `log2_fold_change`, which is infinite if one condition lacks the link."""
    truth = truth.astype(dict.fromkeys(NAMING, "str")).rename(columns={"log2_fold_change": "true"})
    cells, links = (
        table[table["level"] == "residue_pair"].merge(truth, on=NAMING) for table in (quantities, comparisons)
    )
    absent = cells["true"] == np.where(cells["condition"] == "treated", -np.inf, np.inf)
    both, called = np.isfinite(links["true"]), links["q_value"] <= 0.05
    return {
        "links": len(links),
        "present filled": cells["intensity"][~absent].notna().mean(),
        "absent filled": cells["intensity"][absent].notna().mean(),
        "median error": (links["log2_fold_change"] - links["true"])[both].abs().median(),
        "twofold found": called[both & (links["true"].abs() >= 1)].mean(),
        "false calls": (links["true"][called] == 0).mean(),
    }


def quantified(folder: Path, settings: Simulation) -> dict[str, float]:
    searched = search_simulation(folder, settings)
    results = validate_matches(searched.matches, searched.proteins, searched.runs, Fdr(), Statistics(), "none")
    files = {run.name: RunFiles(folder / run.name, features=folder / f"{run.name}.features") for run in searched.runs}
    for run in searched.runs:
        if not (features := folder / f"{run.name}.features").exists():
            read_spectra(run.path, folder / run.name)
            find_features(files[run.name], features, "hills", Precursors())
    chemistry = resolve_chemistry(settings.linkers, Digestion(), Modifications())
    write_results(results, output := folder / "results")
    start = time.process_time()
    quantify(open_results(output), searched.runs, files, output, Quantify(), Precursors().ms1_tolerance_ppm, chemistry)
    cost = {"CPU seconds a run": (time.process_time() - start) / settings.runs}
    tables = read_quantities(folder / "results")
    return judge(tables.quantities, tables.comparisons, pd.read_csv(folder / "changes_truth.tsv", sep="\t")) | cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--hour", action="store_true")
    options = parser.parse_args()
    size = (HOUR | {"proteins": 300} if options.hour else STUDY) | {"contrast": Contrast(), "offset_ppm": 1.0}
    rows = {seed: quantified(options.folder / str(seed), Simulation(seed=seed, **size)) for seed in options.seeds}
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
