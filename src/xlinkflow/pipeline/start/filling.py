"""Fills in a drafted study from its spectra."""

import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlinkflow.database.fasta import read_fasta
from xlinkflow.diagnose.candidates import namesakes
from xlinkflow.diagnose.step import find_linker
from xlinkflow.diagnose.trials import changed
from xlinkflow.pipeline.start.sampling import sample_runs
from xlinkflow.preprocess.centroid.step import centroid_run
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.draft import write_findings
from xlinkflow.study.load import load_study
from xlinkflow.study.model import Study
from xlinkflow.study.runs import find_runs

_MAX_RUNS = 3
"""Each is read whole, and the user waits."""


def _read(path: Path, store: Path) -> RunFiles:
    read_spectra(path, store)
    if not SpectrumStore(store).scans.profile.any():
        return RunFiles(store)
    centroid_run(store, store.with_suffix(".centroided"), "openms")
    return RunFiles(store.with_suffix(".centroided"))


def _is_stated(key: str, study: Study) -> bool:
    """Only an SDRF sheet can have moved a drafted study off the defaults."""
    section, _, name = key.partition(".")
    return bool(name) and study.settings()[section][name] != Study().settings()[section][name]


def fill_in(study_file: Path, threads: int = 1) -> list[str]:
    """Returns what it wrote. An InputError says why the spectra do not decide, and the draft then stays as it is."""
    study = load_study(study_file)
    runs = {str(number): run for number, run in enumerate(find_runs(study)[0]) if not run.linkers}
    if not (sampled := sample_runs(study, runs, _MAX_RUNS)):
        return []
    stated, (proteins, _) = next(iter(sampled.values())), read_fasta(study.fasta)
    with TemporaryDirectory() as scratch, redirect_stdout(io.StringIO()):
        files = {key: _read(runs[key].path, Path(scratch, key)) for key in sampled}
        record = find_linker(changed(study, stated), files, proteins, Path(scratch), threads)

    def as_guessed(linker: Any) -> Any:
        same = namesakes(linker) if isinstance(linker, str) else []
        return next((name for name in study.linkers if name in same), linker)

    found = [
        one | {"value": list(map(as_guessed, one["value"]))} if one["key"] == "linkers" else one
        for one in record.figures["suggestions"]
        if one["key"] not in stated and not _is_stated(one["key"], study)
    ]
    write_findings(study_file, found)
    return [f"{one['key']}: {json.dumps(one['value'])}. {one['reason']}" for one in found]
