"""Quantification of studies from the tests' generator, which is unlike the simulator and supplies the matches.

    PYTHONPATH=tests python -m benchmarks.quantify_unlike [--seeds 201 202 203] [--kinds plain crowded]
    PYTHONPATH=tests python -m benchmarks.quantify_unlike --cost 2 8 24

Each kind is 2 conditions by 3 replicates, and its figures are means over the seeds.
--cost times one-hour runs, and gives the most that Python and NumPy hold at one time for each number of runs.
"""

import argparse
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from quantify.made_up import Study, molecules, two_by_three

from benchmarks.quantify import judge

KINDS: dict[str, dict[str, Any]] = {
    "plain": {},
    "crowded": {"background": 8000, "noise_peaks": 400},
    "sparse scans": {"cycle_seconds": 6, "sigma_seconds": 3, "tailing": 0.5},
    "fast scans": {"cycle_seconds": 0.6},
    "broad peaks": {"sigma_seconds": 15, "jitter_seconds": 5},
    "long tails": {"tailing": 3},
    "noisy": {"noise": 0.4, "dropouts": 0.15, "ppm": 3},
    "faint": {"limit": 1e5},
    "unsteady retention": {"jitter_seconds": 8},
    "flickering spray": {"flicker": 0.3},
    "split peaks": {"shoulders": 0.3},
    "sudden drift": {"jump_seconds": 20},
}


def judged(kind: str, seed: int) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        study = Study(Path(folder), np.random.default_rng(seed), **KINDS[kind])
        truth = two_by_three(study, links=200)
        tables, _ = study.quantified()
        return judge(tables.quantities, tables.comparisons, truth)


def costs(counts: list[int]) -> dict[int, dict[str, float]]:
    """Two one-hour runs of 10,000 ions in 4,000 scans, repeated under other names."""
    with TemporaryDirectory() as folder:
        study = Study(Path(folder), np.random.default_rng(1), seconds=3600, cycle_seconds=0.9, noise_peaks=2500)
        ions = molecules(study.rng, 2850, 5000, study.seconds)
        for condition in "ab":
            study.add(condition, ions, condition=condition)
        start = time.process_time()
        study.quantified()
        print(f"{(time.process_time() - start) / 2:.1f} CPU seconds a run")
        runs, matches, rows = study.runs, study.matches, {}
        for count in counts:
            study.runs = [replace(runs[n % 2], name=f"r{n}", sample=f"r{n}") for n in range(count)]
            study.matches = [matches[n % 2].assign(run=f"r{n}") for n in range(count)]
            tracemalloc.start()
            areas = len(study.quantified()[0].ions)
            rows[count] = {"areas": areas, "peak MB": tracemalloc.get_traced_memory()[1] / 1e6}
            tracemalloc.stop()
        return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    parser.add_argument("--cost", type=int, nargs="+", metavar="RUNS")
    options = parser.parse_args()
    if options.cost:
        table = pd.DataFrame(costs(options.cost))
    else:
        table = pd.DataFrame(
            {kind: pd.DataFrame(judged(kind, seed) for seed in options.seeds).mean() for kind in options.kinds}
        )
    print(table.T.round(3).to_string())


if __name__ == "__main__":
    main()
