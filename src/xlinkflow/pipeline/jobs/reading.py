"""Reads a run, and notes which steps can apply to it."""

from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.checksums import verified_sha256
from xlinkflow.preprocess.applicability import skip_reason
from xlinkflow.preprocess.steps import STEPS
from xlinkflow.records import StepRecord
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore


def facts_about(store: Path) -> dict[str, Any]:
    """Its size, and for each step the reason why it cannot apply, if any: with and without centroiding first."""
    scans = SpectrumStore(store).scans
    centroided = scans.assign(profile=False)
    return {
        "unreadable": None,
        "ms2": int((scans["ms_level"] == 2).sum()),
        "as_read": {step: skip_reason(step, scans) for step in STEPS},
        "centroided": {step: skip_reason(step, centroided) for step in STEPS},
    }


def read_run(source: Path, recorded_sha256: str | None, store: Path) -> tuple[StepRecord, dict[str, Any]]:
    """An unreadable file is a fact too. The survey decides what follows, so that its setting repeats no reading."""
    try:
        record = read_spectra(source, store)
    except InputError as error:
        store.mkdir(exist_ok=True)
        return StepRecord("read", skipped=str(error)), {"unreadable": str(error), "ms2": 0}
    return record, facts_about(store) | {"sha256": verified_sha256(source, recorded_sha256)}
