"""Time and memory of each preprocessing step on one simulated run, each step in a new process as on a cluster.

    python -m benchmarks.preprocess FOLDER [--format mgf] [--spectra 40000]

The defaults are a one-hour run: 4,000 MS1 scans of 3,000 peaks, and 40,000 MS2 scans. The last rows are the default
steps as `xlinkflow run` starts them on one machine, and that whole run.
"""

import argparse
import csv
import multiprocessing
import os
import resource
import shutil
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

from benchmarks.usage import COMPILE, run

_HOUR_SPECTRA, _HOUR_MS1_SCANS, _MS1_PEAKS = 40_000, 4_000, 3_000
_RULES = ("read", "centroid", "features", "precursors", "mass_range", "calibration", "peak_filter")


def prepare(folder: Path, file_format: str, spectra: int) -> None:
    from xlinkflow.database.build import build_database
    from xlinkflow.database.fasta import read_fasta
    from xlinkflow.simulate.settings import Simulation
    from xlinkflow.simulate.study import simulate_study
    from xlinkflow.study.sections.chemistry import Digestion, Modifications, resolve_chemistry

    share = spectra / _HOUR_SPECTRA
    simulation = Simulation.model_validate(
        {
            "runs": 1,
            "format": file_format,
            "spectra_per_run": spectra,
            "ms1_scans": max(round(_HOUR_MS1_SCANS * share), 10),
            "ms1_peaks": _MS1_PEAKS,
            "run_seconds": 3600 * share,
            "proteins": 300,
        }
    )
    simulate_study(folder, simulation)
    proteins, _ = read_fasta([folder / "proteins.fasta"])
    build_database(proteins, resolve_chemistry(simulation.linkers, Digestion(), Modifications()), folder / "database")


def _measured(name: str, *arguments: Any) -> tuple[float, float, Any]:
    module, function = name.rsplit(".", 1)
    # OpenMS prints its progress from C++.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    record = getattr(import_module(f"xlinkflow.{module}"), function)(*arguments)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, record


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _report(label: str, name: str, *arguments: Any) -> None:
    start = time.perf_counter()
    cpu_seconds, megabytes, record = _in_new_process(_measured, name, *arguments)
    note = f"skipped: {record.skipped}" if record.skipped else ""
    print(f"| {label} | {cpu_seconds:.1f} | {time.perf_counter() - start:.1f} | {megabytes:.0f} | {note} |", flush=True)


def _report_workflow(folder: Path) -> None:
    output = folder / "results"
    shutil.rmtree(output, ignore_errors=True)
    command = (sys.executable, "-m", "xlinkflow", "run", folder / "study.yaml", "--output", output, "--cores", 2)
    whole = run(folder / "workflow.log", *command)
    jobs = {
        path: next(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        for path in output.glob("benchmarks/*/*.tsv")
    }
    own = [job for path, job in jobs.items() if path.parent.name in _RULES]
    cpu, wall, memory = ([float(job[name]) for job in own] for name in ("cpu_time", "s", "max_rss"))
    shared = whole.cpu_seconds - sum(float(job["cpu_time"]) for job in jobs.values())
    print(f"| default steps | {sum(cpu):.1f} | {sum(wall):.1f} | {max(memory):.0f} | |")
    note = f"{shared:.1f} CPU seconds outside the jobs"
    print(f"| whole run | {whole.cpu_seconds:.1f} | {whole.wall_seconds:.1f} | {whole.peak_mb:.0f} | {note} |")


def main() -> None:
    from xlinkflow.preprocess.files import RunFiles
    from xlinkflow.study.sections.preprocess import Calibration, PeakFilter, Precursors
    from xlinkflow.study.sections.search import Search

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--format", choices=["mzML", "mgf"], default="mzML")
    parser.add_argument("--spectra", type=int, default=_HOUR_SPECTRA)
    options = parser.parse_args()
    folder, search, precursors = options.folder, Search(), Precursors()
    _in_new_process(prepare, folder, options.format, options.spectra)
    run(folder / "compile.log", sys.executable, "-c", COMPILE)

    print("| Step | CPU seconds | Wall seconds | Peak MB | |\n|---|---|---|---|---|")
    _report("read", "spectra.read.read_spectra", next(folder.glob(f"*.{options.format}")), folder / "read")
    _report("centroid: openms", "preprocess.centroid.step.centroid_run", folder / "read", folder / "store", "openms")
    files = RunFiles(folder / "store", folder / "openms.arrow", folder / "ms1.arrow", features=folder / "hills.arrow")
    for choice in ("hills", "biosaur"):
        arguments: tuple[Any, ...] = (files, folder / f"{choice}.arrow", choice, precursors)
        _report(f"features: {choice}", "preprocess.features.step.find_features", *arguments)
    for choice in ("openms", "envelope"):
        arguments = (files, folder / f"{choice}.arrow", choice, precursors)
        _report(f"precursors: {choice}", "preprocess.precursors.step.correct_precursors", *arguments)
    arguments = (files, files.mass_range, "ms1", precursors, search.max_isotope_error)
    _report("mass_range: ms1", "preprocess.mass_range.step.narrow_mass_range", *arguments)
    for choice in ("forest", "offset"):
        arguments = (files, folder / "database", folder / f"{choice}.arrow", choice, Calibration(), search, precursors)
        _report(f"calibration: {choice}", "preprocess.calibration.step.calibrate", *arguments)
    for choice in ("top_n", "window_mower"):
        arguments = (files, folder / f"{choice}.arrow", choice, PeakFilter())
        _report(f"peak_filter: {choice}", "preprocess.peak_filter.step.filter_peaks", *arguments)
    _report_workflow(folder)


if __name__ == "__main__":
    main()
