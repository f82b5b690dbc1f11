"""Compiles this package's kernel while the search's are compiled, so that the end of a first run does not wait."""

import numpy as np

from xlinkflow.peaks import Peaks
from xlinkflow.quantify.measure.chromatograms import TARGET, Surveys, Widths, integrate


def compile_kernels() -> None:
    integrate(Surveys(Peaks.empty(1), *np.ones((3, 1))), np.zeros(0, TARGET), Widths(1.0, 1.0, 1.0, 1.0))
