"""CPU time and peak memory of reading spectra and proteins, each file in a new process as in the workflow.

    python -m benchmarks.reading FOLDER [--scale 1] [--fasta FILE] [--pyteomics]

The spectra are random numbers of realistic shape. Times leave out the imports.
"""

import argparse
import multiprocessing
import resource
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.database.fasta import read_fasta
from xlinkflow.peaks import Peaks
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.write import write_mgf, write_mzml

_MS2_PEAKS, _MS1_PEAKS, _MS2_PER_CYCLE = 200, 3_000, 10


def random_run(ms2_scans: int, with_ms1: bool) -> Iterator[tuple[pd.DataFrame, Peaks]]:
    rng = np.random.default_rng(1)
    levels = np.array(([1] * with_ms1 + [2] * _MS2_PER_CYCLE) * 100)
    counts = np.where(levels == 1, _MS1_PEAKS, _MS2_PEAKS)
    for batch in range(max(ms2_scans // (100 * _MS2_PER_CYCLE), 1)):
        numbers = batch * len(levels) + np.arange(len(levels)) + 1
        scans = {
            "ms_level": levels,
            "scan": numbers,
            "title": [f"run.{number}.{number}.3" for number in numbers],
            "rt_seconds": numbers * 0.08,
            "precursor_mz": rng.uniform(400, 1400, len(levels)),
            "charge_mask": 1 << 3,
            "injection_ms": 50.0,
            "isolation_width_mz": 1.6,
        }
        mz = np.concatenate([np.sort(rng.uniform(100, 2000, count)) for count in counts]).round(7)
        intensity = rng.lognormal(9, 1.5, len(mz)).astype(np.float32)
        yield pd.DataFrame(scans), Peaks(np.concatenate(([0], np.cumsum(counts))), mz, intensity)


def write_files(folder: Path, scale: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_mgf(folder / "run.mgf", random_run(round(20_000 * scale), with_ms1=False))
    write_mzml(folder / "run.mzML", random_run(round(40_000 * scale), with_ms1=True), compress=True)


def ours(path: Path) -> str:
    figures = read_spectra(path, path.with_name(f"{path.name}.store")).figures
    return f"{figures['spectra']:,} spectra, {figures['peaks']:,} peaks"


def proteins(path: Path) -> str:
    return f"{len(read_fasta([path])[0]):,} proteins"


def pyteomics(path: Path) -> str:
    from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
    from pyteomics import mgf, mzml

    obo_cache.use_remote = False
    with mgf.MGF(str(path)) if path.suffix == ".mgf" else mzml.MzML(str(path), use_index=False) as reader:
        deque(reader, maxlen=0)
    return "pyteomics, with its imports, keeping nothing"


def _measured(reader: Callable[[Path], str], path: Path) -> str:
    start = time.process_time()
    content = reader(path)
    seconds, peak_mb = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"{path.name}\t{path.stat().st_size / 1e6:.0f} MB\t{content}\t{seconds:.2f} CPU s\t{peak_mb:.0f} MB peak"


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--fasta", type=Path)
    parser.add_argument("--pyteomics", action="store_true")
    options = parser.parse_args()
    in_new_process(write_files, options.folder, options.scale)
    for name in ("run.mgf", "run.mzML"):
        for reader in (ours, pyteomics)[: 1 + options.pyteomics]:
            print(in_new_process(_measured, reader, options.folder / name), flush=True)
    if options.fasta:
        print(in_new_process(_measured, proteins, options.fasta))


if __name__ == "__main__":
    main()
