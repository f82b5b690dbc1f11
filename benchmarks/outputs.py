"""Time, memory and size of the report and the default exports, and how soon the page is ready in Chromium.

python -m benchmarks.outputs RESULTS                            # a finished result folder, which is left as it is
python -m benchmarks.outputs RESULTS --runs 12 --spectra 10000  # first simulate a study and run it there
"""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NO_BACKGROUND_TRAFFIC = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"),
]


def simulate_and_run(results: Path, runs: int, spectra: int) -> None:
    from xlinkflow.simulate.settings import Mixture, Simulation
    from xlinkflow.simulate.study import simulate_study

    settings = Simulation(
        runs=runs,
        spectra_per_run=spectra,
        proteins=runs * spectra // 200 + 2,
        format="mgf",
        offset_ppm=0,
        drift_ppm=0,
        mixture=Mixture(self_link=0.45, between_link=0.25),
    )
    study = simulate_study(results / "simulated", settings)
    changes = ["--set", "steps.calibration=none", "--set", "steps.rescoring=none", "--set", "exports=[]"]
    launcher = Path(sys.executable).with_name("xlinkflow")
    subprocess.run([launcher, "run", study, "--output", results, "--cores", "1", *changes], check=True)


def measure(job: str, results: Path, scratch: Path) -> None:
    """In a process of its own, imports included, as in the workflow."""
    from dataclasses import replace

    from xlinkflow.pipeline.finish.analysis import open_analysis
    from xlinkflow.study.sections.outputs import DEFAULT_EXPORTS, Report

    analysis = replace(open_analysis(results), folder=scratch)
    if job == "report":
        from xlinkflow.report.page import write_report

        write_report(analysis, Report(), scratch / "report.html")
        written = [scratch / "report.html"]
    else:
        from xlinkflow.export.registry import write_export

        for name in DEFAULT_EXPORTS:
            write_export(name, analysis)
        written = list(scratch.glob("exports/*/*"))
    usage = resource.getrusage(resource.RUSAGE_SELF)
    megabytes = sum(path.stat().st_size for path in written) / 1e6
    print(
        f"{job}: {analysis.results.csms['accepted'].sum():,} CSMs, {usage.ru_utime + usage.ru_stime:.1f} CPU s, "
        f"{usage.ru_maxrss / 1024:.0f} MB of memory, {megabytes:.1f} MB written"
    )


def time_page(path: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=NO_BACKGROUND_TRAFFIC)
        page = browser.new_page(offline=True)
        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#spectrum svg")
        print(f"page: first spectrum drawn after {time.perf_counter() - start:.1f} s")
        page.click("#tab-csms")
        actions = {"search": lambda: page.fill("#search", "k"), "sort": lambda: page.click("#table th button")}
        for name, action in actions.items():
            start = time.perf_counter()
            action()
            print(f"page: {name} of all CSMs in {time.perf_counter() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--spectra", type=int, help="in each simulated run")
    arguments = parser.parse_args()
    results = arguments.results.absolute()
    if arguments.spectra:
        simulate_and_run(results, arguments.runs, arguments.spectra)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for entry in ("unfiltered", "structures", "summary.json", "methods.md", "variants.tsv", "variants"):
            (scratch / entry).symlink_to(results / entry)
        for job in ("exports", "report"):
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(job, results, scratch))
            process.start()
            process.join()
            if process.exitcode:
                sys.exit(process.exitcode)
        time_page(scratch / "report.html")


if __name__ == "__main__":
    main()
