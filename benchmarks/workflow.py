"""Time and memory of the whole workflow, with the kernels already compiled.

python -m benchmarks.workflow FOLDER --study STUDY.yaml    one study
python -m benchmarks.workflow FOLDER                       4 and then 40 simulated runs of 10,000 spectra
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.usage import COMPILE

_SAMPLING_SECONDS = 0.5
_FEW_RUNS = 4


def _total_bytes(process: psutil.Process) -> int:
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def measure(study: Path, folder: Path, cores: int, *settings: str) -> float:
    """Runs the study in a new folder, prints one row of the table, and returns the CPU seconds per run."""
    output = Path(tempfile.mkdtemp(prefix="results-", dir=folder))
    command = [sys.executable, "-m", "xlinkflow", "run", str(study), "--output", str(output), "--cores", str(cores)]
    command += [word for setting in settings for word in ("--set", setting)]
    start, peak_bytes = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        peak_bytes = max(peak_bytes, _total_bytes(process))
        time.sleep(_SAMPLING_SECONDS)
    wall_seconds, (_, status, usage) = time.perf_counter() - start, ended
    if status:
        sys.exit(f"the workflow failed; see {output}")
    counts = json.loads((output / "summary.json").read_text())["counts"]
    cpu_seconds = usage.ru_utime + usage.ru_stime
    print(
        f"| {counts['runs']} | {counts['searched']:,} | {counts['csms']:,} | {wall_seconds:.0f} | {cpu_seconds:.0f} "
        f"| {cpu_seconds / counts['runs']:.1f} | {usage.ru_maxrss / 2**20:.2f} | {peak_bytes / 2**30:.2f} |",
        flush=True,
    )
    return cpu_seconds / counts["runs"]


def simulate(folder: Path, runs: int, spectra: int, file_format: str) -> Path:
    """In a process of its own, since a child's peak memory starts from its parent's."""
    settings = {
        "runs": runs,
        "spectra_per_run": spectra,
        "format": file_format,
        "proteins": 100,
        "absent_proteins": 200,
    }
    settings |= {"ms1_scans": max(10, spectra // 10), "run_seconds": max(60, spectra // 10)}
    code = (
        "import sys, pathlib; from xlinkflow.simulate.study import Simulation, simulate_study; "
        f"simulate_study(pathlib.Path(sys.argv[1]), Simulation(**{settings!r}))"
    )
    subprocess.run([sys.executable, "-c", code, folder], check=True)
    rows = (folder / "samples.tsv").read_text().splitlines(keepends=True)
    (folder / "few.tsv").write_text("".join(rows[: 1 + _FEW_RUNS]))
    return folder / "study.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--study", type=Path)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--spectra", type=int, default=10_000, help="in each run")
    parser.add_argument("--format", choices=["mgf", "mzML"], default="mgf")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    subprocess.run([sys.executable, "-c", COMPILE], check=True)

    print("| Runs | Spectra | CSMs | Wall, s | CPU, s | CPU per run, s | Largest process, GB | All processes, GB |")
    print("|---:" * 8 + "|", flush=True)
    if options.study:
        measure(options.study, options.folder, options.cores)
        return
    study = simulate(options.folder / "simulated", options.runs, options.spectra, options.format)
    few = measure(study, options.folder, options.cores, "samples=few.tsv")
    many = measure(study, options.folder, options.cores)
    print(f"A run among {options.runs} costs {many / few:.2f} times one among {_FEW_RUNS}.")


if __name__ == "__main__":
    main()
