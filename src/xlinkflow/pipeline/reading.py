"""Reads a run, and notes the facts about it that the plan needs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlinkflow.errors import InputError
from xlinkflow.pipeline.job import save_records, write_json
from xlinkflow.pipeline.sources import verified_sha256
from xlinkflow.preprocess.applicability import skip_reason
from xlinkflow.records import StepRecord
from xlinkflow.spectra.read import read_spectra
from xlinkflow.spectra.store import SpectrumStore

_STEPS = ("centroid", "precursors", "mass_range", "calibration", "peak_filter")


def facts_about(store: Path) -> dict[str, Any]:
    """Its size, and for each step the reason why it cannot apply, if any: with and without centroiding first."""
    scans = SpectrumStore(store).scans
    centroided = scans.assign(profile=False)
    return {
        "ms2": int((scans["ms_level"] == 2).sum()),
        "as_read": {step: skip_reason(step, scans) for step in _STEPS},
        "centroided": {step: skip_reason(step, centroided) for step in _STEPS},
    }


def read_run(source: Path, recorded_sha256: str | None, outputs: Mapping[str, str]) -> str:
    """An unreadable file is a fact too. The survey decides what follows, so that its setting repeats no reading."""
    store, facts_file, records_file = Path(outputs["store"]), outputs["facts"], outputs["records"]
    try:
        record = read_spectra(source, store)
    except InputError as error:
        store.mkdir(exist_ok=True)
        write_json(facts_file, {"unreadable": str(error)})
        save_records(records_file, StepRecord("read", skipped=str(error)))
        return "but the file is unreadable"
    facts = facts_about(store) | {"unreadable": None, "sha256": {str(source): verified_sha256(source, recorded_sha256)}}
    write_json(facts_file, facts)
    save_records(records_file, record)
    return f"{facts['ms2']:,} MS2 scans"
