"""Compiles the diagnosis' kernel while the search's are compiled, so that the end of a first run does not wait."""

import numpy as np

from xlinkflow.diagnose.ladders import GAP, Readings, Text, best_ladders, index_spectra
from xlinkflow.diagnose.spacings import LOW_RESOLUTION


def compile_kernels() -> None:
    index = index_spectra(Readings(np.zeros(1, np.int64), *np.ones((3, 1))), 1, LOW_RESOLUTION)
    best_ladders(index, Text.of(["PEPTIDE"]), np.arange(1, 4), np.ones(GAP), 0.0)
