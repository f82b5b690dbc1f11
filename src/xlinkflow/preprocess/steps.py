"""The steps before the search, and why a run skips one. The rules ask this, so it imports no large library."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlinkflow.study.sections.preprocess import Steps

MS1_STEPS = ("features", "precursors", "mass_range")
STEPS = ("centroid", *MS1_STEPS, "calibration", "peak_filter")
NO_FEATURES = "it needs features. Set steps.features, or set steps.precursors to envelope"


def expected_facts(path: Path) -> dict[str, Any]:
    """What a file that is not yet read is taken to hold: a peak list if its name says so, and else everything."""
    is_peak_list = path.name.lower().removesuffix(".gz").endswith((".mgf", ".ms2"))
    reasons = {step: is_peak_list and step in ("centroid", *MS1_STEPS) and "it is a peak list" for step in STEPS}
    return {"unreadable": None, "ms2": 0, "as_read": reasons, "centroided": reasons}


def why_skipped(step: str, steps: Steps, facts: Mapping[str, Any]) -> str | None:
    """`facts` are what reading found out about the run."""
    if getattr(steps, step) == "none":
        return "switched off"
    centroided = step != "centroid" and not why_skipped("centroid", steps, facts)
    if reason := facts["centroided" if centroided else "as_read"][step]:
        return str(reason)
    return NO_FEATURES if (step, steps.precursors, steps.features) == ("precursors", "openms", "none") else None
