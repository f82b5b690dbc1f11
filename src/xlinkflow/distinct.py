"""Cells repeat, so Python need only look at each distinct one."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd


def numbered(*columns: pd.Series | np.ndarray) -> np.ndarray:
    """0, 1, ... for the distinct rows, in order of first appearance."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + codes)[0] if numbers.any() else codes
    return numbers


def numbered_pairs(ends: np.ndarray) -> np.ndarray:
    """The same for pairs, whichever end comes first. `ends` has a number for all first ends, then all second ones."""
    a, b = ends.reshape(2, -1)
    return numbered(np.minimum(a, b) * (ends.max(initial=0) + 1) + np.maximum(a, b))


def first_rows(numbers: np.ndarray) -> np.ndarray:
    """Where each number of `numbered` first appears."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


def map_distinct(function: Callable[..., Any], dtype: Any, *columns: pd.Series) -> pd.Series:
    """`function` of each row's cells."""
    numbers = numbered(*columns)
    first = first_rows(numbers)
    values = pd.Series(list(map(function, *(column.iloc[first].tolist() for column in columns))), dtype=dtype)
    return values.take(numbers).set_axis(columns[0].index)
