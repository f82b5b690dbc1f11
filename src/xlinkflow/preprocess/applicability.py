"""Whether a step can apply to a run, and why not."""

import pandas as pd

from xlinkflow.preprocess.steps import MS1_STEPS
from xlinkflow.records import StepRecord

NO_MS1_NEARBY = "no MS2 scan has an MS1 scan near it in time and at its FAIMS voltage"


def usable_ms1(scans: pd.DataFrame) -> pd.Series:
    """The MS1 scans in which isotope peaks can be followed over time."""
    return (scans.ms_level == 1) & ~scans.profile & ~scans.ion_trap & scans.rt_seconds.notna() & (scans.peak_count > 0)


def skip_reason(step: str, scans: pd.DataFrame) -> str | None:
    if step == "centroid":
        return None if scans.profile.any() else "no scan is profile data"
    if not (scans.ms_level == 2).any():
        return "the run has no MS2 scans"
    if step not in MS1_STEPS or usable_ms1(scans).any():
        return None
    ms1 = scans[(scans.ms_level == 1) & (scans.peak_count > 0)]
    if ms1.empty:
        return "the run has no MS1 scans"
    if ms1.ion_trap.all():
        return "the MS1 scans come from an ion trap, which does not resolve isotope peaks"
    if ms1.profile.any():
        return "the MS1 scans are profile data and were not centroided"
    return "the MS1 scans have no retention times"


def begin_step(step: str, choice: str, scans: pd.DataFrame) -> StepRecord:
    """The step's record, with `skipped` set if there is nothing to do."""
    return StepRecord(step, choice, skipped="switched off" if choice == "none" else skip_reason(step, scans))
