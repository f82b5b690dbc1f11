"""Compiles this package's kernels once, before jobs fan out."""

import numpy as np
import pandas as pd

from xlinkflow.peaks import Peaks
from xlinkflow.preprocess.calibration.forest import fit_forest
from xlinkflow.preprocess.features import hills
from xlinkflow.preprocess.ions import follow_precursors, isotope_ladders
from xlinkflow.preprocess.peak_filter.envelopes import complete_envelopes
from xlinkflow.preprocess.stretches import Stretch


def compile_kernels() -> None:
    peaks = Peaks(np.array([0, 1]), np.array([500.0]), np.ones(1, np.float32))
    charges = np.array([2])
    stretch = Stretch(np.zeros(1), peaks, pd.DataFrame({"survey": [0], "precursor_mz": [500.0]}))
    traces = follow_precursors(stretch, 1.0, 10.0, unbroken=True)
    isotope_ladders(stretch, traces, charges, np.arange(2), 10.0)
    hills.find(stretch, (2, 2), 10.0)
    complete_envelopes(peaks, np.ones(1, bool), charges)
    fit_forest(np.zeros((2, 2)), np.zeros(2))(np.zeros((2, 2)))
