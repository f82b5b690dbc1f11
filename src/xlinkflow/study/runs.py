"""The runs that a study names, however it names them, and a check that its other files are there."""

import glob
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from xlinkflow.chemistry.enzymes import parse_enzyme
from xlinkflow.chemistry.names import AUTO, fold, near_names
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord
from xlinkflow.study.model import Study
from xlinkflow.study.samples import Run, is_valid_run_name, runs_from_paths
from xlinkflow.study.sections.chemistry import resolve_chemistry, resolve_linkers
from xlinkflow.study.sheets.read import read_samples


def missing_file(path: Path, key: str) -> InputError:
    neighbours = [other.name for other in path.parent.glob("*")]
    cure = near_names(path.name, neighbours) or " Paths are relative to the study file"
    return InputError(f"{key}: {path} does not exist.{cure}")


def _matching(pattern: Path) -> list[Path]:
    """Brackets in the name of a file or folder that exists are just brackets."""
    if pattern.exists() or not glob.has_magic(str(pattern)):
        return [pattern]
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    found = glob.glob(str(pattern.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    if not found:
        raise InputError(f"spectra: no file matches {pattern}. Paths are relative to the study file")
    return [folder / name for name in sorted(found)]


def _written_out(runs: Sequence[Run], downloads: Sequence[Path]) -> list[Run]:
    if twice := [name for name, count in Counter(run.name.casefold() for run in runs).items() if count > 1]:
        raise InputError(f"runs: two are called '{twice[0]}'. Give each its own name")
    if invalid := [run.name for run in runs if not is_valid_run_name(run.name)]:
        raise InputError(f"runs: files are named after runs, so {invalid[0]!r} cannot be one. Choose a plain name")
    fetched = {path.name: path for path in downloads}
    return [replace(run, path=fetched.get(run.path.name, run.path), sample=run.sample or run.name) for run in runs]


def find_runs(study: Study, downloads: Sequence[Path] = ()) -> tuple[list[Run], list[StepRecord]]:
    """The runs, and what there is to say about their sample sheet. `downloads` are spectrum files yet to come."""
    if study.samples:
        runs, record = read_samples(study.samples, study.settings(), downloads)
        return runs, [record]
    if study.runs:
        return _written_out(study.runs, downloads), []
    return runs_from_paths([*(path for pattern in study.spectra for path in _matching(pattern)), *downloads]), []


def with_linkers_of(study: Study, runs: list[Run]) -> Study:
    """The study with the linkers that only its sample sheet names, so that one index serves all runs."""
    listed = {fold(linker if isinstance(linker, str) else linker.name) for linker in study.linkers}
    added = dict.fromkeys(name for run in runs for name in run.linkers if fold(name) not in listed)
    linkers = [*study.linkers, *added]
    if all(run.linkers for run in runs):
        linkers = [linker for linker in linkers if linker != AUTO]
    # With any linker in the place of auto, the other sections are checked before the spectra are read.
    resolve_chemistry(
        [linker for linker in linkers if linker != AUTO] or ["DSS"] * len(linkers),
        study.digestion,
        study.modifications,
        study.labels,
    )
    return study.model_copy(update={"linkers": linkers})


def with_enzyme_of(study: Study, runs: list[Run]) -> Study:
    """If every run names an enzyme other than the study's, the first run's takes its place."""
    if not all(own_enzyme(study, run) for run in runs):
        return study
    digestion = study.digestion.model_copy(update={"enzyme": own_enzyme(study, runs[0]).split(" + ")})
    return study.model_copy(update={"digestion": digestion})


def own_enzyme(study: Study, run: Run) -> str:
    """The name of the run's enzyme; empty if it is the study's."""
    of_study = parse_enzyme(study.digestion.enzyme)
    own = parse_enzyme([run.enzyme]) if run.enzyme else of_study
    return "" if set(own.rules) == set(of_study.rules) else own.name


def linker_names(study: Study, run: Run) -> list[str]:
    """The names under which the search knows the run's linkers. `study` is as the user wrote it."""
    defined = {fold(linker.name): linker for linker in study.linkers if not isinstance(linker, str)}
    settings = [defined.get(fold(name), name) for name in run.linkers] or study.linkers
    if not run.linkers and AUTO in settings:
        stated = [linker for linker in settings if linker != AUTO]
        return [AUTO, *(linker.name for linker in (resolve_linkers(stated) if stated else ()))]
    return [linker.name for linker in resolve_linkers(settings)]
