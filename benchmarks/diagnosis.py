"""Spoils one setting of each case, follows the diagnosis, and prints how many CSMs come back.

python -m benchmarks.diagnosis FOLDER CASES [NAME]... [--mistakes MISTAKE...] [--foreign FASTA]
python -m benchmarks.diagnosis FOLDER CASES [NAME]... --cost

CASES holds one folder with a right study.yaml for each case. The steps are those of the workflow, in one process.
A cell holds the CSMs as spoilt, and as mended over the right study's. What was suggested goes to standard error.
--cost runs the workflow itself on the right studies and on a simulated one-hour run, and prints what the job adds.
"""

import argparse
import contextlib
import json
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import usage
from benchmarks.quantify import HOUR
from xlinkflow import Database, Searcher, load_queries, load_study, read_spectra
from xlinkflow.database.fasta import read_fasta
from xlinkflow.diagnose.step import diagnose, find_linker
from xlinkflow.diagnose.trials import changed
from xlinkflow.errors import InputError
from xlinkflow.pipeline.indexing import provide_index
from xlinkflow.pipeline.jobs.reading import facts_about
from xlinkflow.preprocess.calibration.step import calibrate
from xlinkflow.preprocess.centroid.step import centroid_run
from xlinkflow.preprocess.features.step import find_features
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.preprocess.mass_range.step import narrow_mass_range
from xlinkflow.preprocess.peak_filter.step import filter_peaks
from xlinkflow.preprocess.precursors.step import correct_precursors
from xlinkflow.preprocess.steps import why_skipped
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.study import simulate_study
from xlinkflow.study.runs import find_runs
from xlinkflow.study.sections.chemistry import resolve_chemistry
from xlinkflow.validate.study import validate_matches

MISTAKES = ("right", "linker", "enzyme", "fixed", "auto", "fasta")


def preprocessed(path, folder, study):
    """All steps that need no database."""
    folder.mkdir(parents=True, exist_ok=True)
    files, steps, search = RunFiles(folder / "read"), study.steps, study.search
    read_spectra(path, files.store)
    facts = facts_about(files.store)
    for step, work, *settings in (
        ("centroid", lambda files, *rest: centroid_run(files.store, *rest)),
        ("features", find_features, study.precursors),
        ("precursors", correct_precursors, study.precursors, search.enrichment_18o),
        ("mass_range", narrow_mass_range, study.precursors, search.max_isotope_error, search.enrichment_18o),
        ("peak_filter", filter_peaks, study.peak_filter),
    ):
        if not why_skipped(step, steps, facts):
            work(files, folder / step, getattr(steps, step), *settings)
            files = replace(files, **{"store" if step == "centroid" else step: folder / step})
    return files


class Case:
    def __init__(self, study_file, folder):
        self.study, self.folder, self.counts = load_study(study_file), folder, {}
        self.runs = find_runs(self.study)[0]
        self.files = {run.name: preprocessed(run.path, folder / run.name, self.study) for run in self.runs}

    def searched(self, study):
        """The arguments of `diagnose`. It notes the accepted CSMs."""
        chemistry = resolve_chemistry(study.linkers, study.digestion, study.modifications, study.labels)
        index, _ = provide_index(study.fasta, [], chemistry, self.folder / "indexes", None)
        database, runs, found, spectra = Database(index), {}, [], 0
        for name, files in self.files.items():
            table = self.folder / name / "calibration"
            calibrate(files, index, table, study.steps.calibration, study.calibration, study.search, study.precursors)
            runs[name], searcher = replace(files, calibration=table), Searcher(database, study.search)
            for queries in load_queries(runs[name], study.search, study.precursors):
                found.append(searcher.search(queries).assign(run=name))
                spectra += len(queries.spectra)
        matches = pd.concat(found, ignore_index=True)
        results = validate_matches(matches, database.proteins, self.runs, study.fdr, study.statistics)
        self.counts[study.model_dump_json()] = int(results.csms.accepted.sum())
        return study, runs, matches, spectra, database.proteins, self.folder

    def csms(self, study):
        if study.model_dump_json() not in self.counts:
            self.searched(study)
        return self.counts[study.model_dump_json()]

    def row(self, mistake, foreign):
        """The table's cell, the CPU seconds of the diagnosis, and what it said."""
        changes = {
            "linker": {"linkers": ["DSS" if self.study.linkers == ["DSSO"] else "DSSO"]},
            "enzyme": {"digestion.enzyme": "Glu-C"},
            "fixed": {"modifications.fixed": []},
            "fasta": {"fasta": [str(foreign)]},
        }
        study = changed(self.study, changes.get(mistake, {}))
        if mistake == "auto":
            work, arguments = find_linker, (study, self.files, read_fasta(study.fasta)[0], self.folder)
        else:
            work, arguments = diagnose, self.searched(study)
        started = time.process_time()
        try:
            figures = work(*arguments).figures
        except InputError as error:
            return "stops", time.process_time() - started, " ".join(str(error).split())
        seconds = time.process_time() - started
        cure = {
            one["key"]: one["value"] for one in figures["suggestions"] if mistake != "auto" or one["key"] == "linkers"
        }
        said = [*(f"{key}={json.dumps(value)}" for key, value in cure.items()), *figures["findings"][:1]]
        right, mended = self.csms(self.study), self.csms(changed(study, cure))
        share = f"{mended / right:.0%}" if right else mended
        if mistake == "auto":
            return str(share), seconds, " ".join(said)
        return f"{self.csms(study)} → {share}" if cure else f"{self.csms(study)}, no change", seconds, " ".join(said)


def cost(study, folder):
    """CPU seconds of the workflow without the job, and of the job: a start that makes it, less one with no work."""
    folder.mkdir(parents=True)
    command = [sys.executable, "-m", "xlinkflow", "run", study, "--output", folder / "results", "--cores", 1]
    rest = usage.run(folder / "rest.log", *command, "--set", "steps.diagnosis=none")
    busy, idle = (usage.run(folder / "job.log", *command, "--", "--until", "diagnose") for _ in range(2))
    return rest.cpu_seconds, busy.cpu_seconds - idle.cpu_seconds


def print_costs(studies, folder):
    print("| Case | Without, CPU s | Diagnosis, CPU s | Added |", "|---" * 4 + "|", sep="\n")
    hour = simulate_study(folder / "simulated", Simulation(**HOUR | {"runs": 1, "proteins": 300}))
    for name, study in (studies | {"one hour": hour}).items():
        rest, job = cost(study, folder / "cost" / name)
        print(f"| {name} | {rest:.1f} | {job:.1f} | {job / rest:.0%} |", flush=True)


def print_cures(studies, folder, mistakes, foreign):
    print(f"| Case | CSMs | {' | '.join(mistakes)} | Most CPU, s |", "|---" * (len(mistakes) + 3) + "|", sep="\n")
    for name, study in studies.items():
        case, cells, most = Case(study, folder / name), [], 0
        for mistake in mistakes:
            with (case.folder / f"{mistake}.log").open("w") as log, contextlib.redirect_stdout(log):
                cell, seconds, said = case.row(mistake, foreign)
            print(f"{name}, {mistake}, {cell}, {seconds:.1f} s: {said}", file=sys.stderr)
            cells, most = [*cells, cell], max(most, seconds)
        print(f"| `{name}` | {case.csms(case.study)} | {' | '.join(cells)} | {most:.0f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--mistakes", nargs="+", choices=MISTAKES, default=MISTAKES)
    parser.add_argument("--foreign", type=Path, help="a FASTA file of none of the samples, for the mistake `fasta`")
    parser.add_argument("--cost", action="store_true")
    options = parser.parse_args()
    names = options.names or sorted(study.parent.name for study in options.cases.glob("*/study.yaml"))
    studies = {name: options.cases / name / "study.yaml" for name in names}
    if options.cost:
        print_costs(studies, options.folder)
    else:
        mistakes = [one for one in options.mistakes if one != "fasta" or options.foreign]
        print_cures(studies, options.folder, mistakes, options.foreign)


if __name__ == "__main__":
    main()
