"""The diagnosis of a finished search, and the choice of a linker before one."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from xlinkflow.diagnose import candidates
from xlinkflow.diagnose.findings import counted, findings, suggestions
from xlinkflow.diagnose.mend import Mending, mend
from xlinkflow.diagnose.sample import draw_sample
from xlinkflow.diagnose.trials import NOTHING, Outcome, accepted, is_sure
from xlinkflow.errors import InputError
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.records import StepRecord
from xlinkflow.study.model import Study

NO_SPECTRA = "no MS2 scan has both peaks and a precursor"
_RIVAL_SHARE = 0.9
_LISTED = 5


def _record(step: str, mending: Mending, study: Study) -> StepRecord:
    figures = {
        "suggestions": list(suggestions(mending)),
        "findings": list(findings(mending, study)),
        "spectra": mending.spectra,
        "trials": mending.trials,
    }
    return StepRecord(step, "trials", figures=figures)


def diagnose(
    study: Study,
    runs: Mapping[str, RunFiles],
    matches: pd.DataFrame,
    spectra: int,
    proteins: pd.DataFrame,
    scratch: Path,
    threads: int = 1,
) -> StepRecord:
    """`matches` are those of the study's own search of the `spectra` of these runs, with a `run` column."""
    if (sample := draw_sample(runs, study)) is None:
        return StepRecord("diagnosis", "trials", skipped=NO_SPECTRA)
    own = accepted(matches, roughly=True)
    origins = pd.MultiIndex.from_frame(sample.spectra[["run", "index_in_run"]])
    rows = origins.get_indexer(pd.MultiIndex.from_frame(own[["run", "spectrum_index"]]))
    finished = Outcome.of(own.assign(spectrum_index=rows))
    with TemporaryDirectory(dir=scratch) as folder:
        return _record("diagnosis", mend(study, sample, proteins, finished, spectra, Path(folder), threads), study)


def _rivals(mending: Mending) -> list[str]:
    """Presets that explain nearly all the same spectra as the chosen one, and nearly as well."""
    best = mending.linkers.get(str(mending.changes["linkers"][0]))
    if best is None or len(mending.changes["linkers"]) > 1:
        return []
    least = _RIVAL_SHARE * np.array(best.linker_merit)
    return [name for name, one in mending.linkers.items() if one is not best and (least <= one.linker_merit).all()]


def _undecided(mending: Mending, why: list[str]) -> InputError:
    ranked = sorted(mending.linkers.items(), key=lambda entry: entry[1].linker_merit, reverse=True)
    clues = candidates.linker_clues(mending.clues)
    listed = {
        name: f"{counted(len(one.csms), 'CSM')} and {counted(len(one.mono_links), 'mono-link')}"
        for name, one in ranked
        if len(one.csms) or len(one.mono_links)
    }
    listed |= {name: f"no match, but {clue}" for name, clue in clues.items() if name not in listed}
    lines = [f"  {name}: {evidence}" for name, evidence in list(listed.items())[:_LISTED]]
    heading = f"Candidates, from {mending.spectra:,} spectra:" if lines else "No preset is a candidate."
    cure = "Name the linker, as in linkers: [BS3]. `xlinkflow linkers` lists the presets"
    return InputError("\n".join(["the spectra do not settle the linker.", *why, heading, *lines, cure]))


def find_linker(
    study: Study, runs: Mapping[str, RunFiles], proteins: pd.DataFrame, scratch: Path, threads: int = 1
) -> StepRecord:
    """Its figures hold the `linkers` and the `reason`. Raises an InputError with the candidates if none stands out."""
    study = study.model_copy(update={"linkers": []})
    if (sample := draw_sample(runs, study)) is None:
        raise InputError(f"the spectra do not settle the linker: {NO_SPECTRA}. Export the spectra again")
    with TemporaryDirectory(dir=scratch) as folder:
        mending = mend(study, sample, proteins, NOTHING, len(sample.spectra), Path(folder), threads)
    record, found = _record("linker", mending, study), mending.after
    if "linkers" not in mending.changes or not (is_sure(found.csms) or is_sure(found.mono_links)):
        raise _undecided(mending, record.figures["findings"][:1])
    if rivals := _rivals(mending):
        raise _undecided(mending, [f"{mending.changes['linkers'][0]} and {rivals[0]} fit them about equally well."])
    [chosen] = (one for one in record.figures["suggestions"] if one["key"] == "linkers")
    record.figures |= {"linkers": chosen["value"], "reason": chosen["reason"]}
    return record
