"""The function behind each choice of each step. A module is imported only when it is chosen."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from xlinkflow.errors import InputError

CHOICES = {
    ("centroid", "openms"): "centroid.openms.pick_peaks",
    ("features", "hills"): "features.hills.find",
    ("features", "biosaur"): "features.biosaur.find",
    ("features", "openms"): "features.openms.find",
    ("precursors", "openms"): "precursors.openms.match_features",
    ("precursors", "envelope"): "precursors.envelope.fit_envelopes",
    ("mass_range", "ms1"): "mass_range.ms1.isotope_masks",
    ("calibration", "forest"): "calibration.forest.fit_forest",
    ("calibration", "offset"): "calibration.offset.fit_offset",
    ("peak_filter", "top_n"): "peak_filter.top_n.select_peaks",
    ("peak_filter", "window_mower"): "peak_filter.window_mower.select_peaks",
}


def choices(step: str) -> list[str]:
    """The default comes first."""
    return [*(choice for name, choice in CHOICES if name == step), "none"]


def load_choice(step: str, choice: str) -> Callable[..., Any]:
    if (step, choice) not in CHOICES:
        raise InputError(f"steps.{step}: '{choice}' is not a choice. Use one of {', '.join(choices(step))}")
    module, function = CHOICES[step, choice].rsplit(".", 1)
    return getattr(import_module(f"xlinkflow.preprocess.{module}"), function)
