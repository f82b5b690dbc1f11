"""Compiles this package's kernel while the search's are compiled, so that the end of a first run does not wait."""

import numpy as np

from xlinkflow.validate.site_groups import Ends, group_by_link


def compile_kernels() -> None:
    numbers, odds = np.zeros(0, np.int64), np.zeros(0)
    group_by_link(Ends(numbers, numbers, odds, np.zeros((0, 2))), numbers, numbers, odds, odds, numbers)
