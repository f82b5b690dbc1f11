"""The Percolator inside pyopenms, as a function of arrays."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

TRAINING_FDR = 0.05
"""Percolator counts TD + DD as errors, up to three times too many, and small studies need every example."""
ITERATIONS = 5
PARTS = 9
"""Groups are dealt into this many parts, each of which lies in one fold and is scaled without its labels. Percolator
aligns its folds at their own FDR thresholds, which uses the labels and jumps about where decoys are few."""
START_SCALE, CORRECTION_SCALE = 3.0, 0.2
"""A small feature needs a large weight, so regularisation pulls the model towards the starting score. With
corrections at full scale, a few thousand simulated matches gave wild weights and 1.5% real error at 1%."""


class NothingLearnedError(Exception):
    """Percolator found no direction that separates targets from decoys."""


Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the features and groups of any rows to their scores, each by a model that has seen no row of its group."""


def percolate(features: np.ndarray, is_decoy: np.ndarray, groups: np.ndarray, seed: int) -> Scorer:
    """Three-fold cross-validated scores on the scale of the first feature, from which learning starts.

    The features are standardised, and the groups are numbered from 0. A group stays within one fold.
    """
    import pyopenms

    names = [f"feature_{number}" for number in range(features.shape[1])]
    percolator = pyopenms.Percolator()
    parameters = percolator.getParameters()
    settings: dict[str, str | float] = {
        "initial_direction": names[0],
        "train_fdr": TRAINING_FDR,
        "test_fdr": TRAINING_FDR,
        "num_iterations": ITERATIONS,
        "seed": seed,
        "num_threads": 1,
        # A key is no spectrum: its rows do not compete.
        "post_processing_tdc": "false",
        "train_best_positive": "false",
        "use_pi0": "false",
        "normalizer": "none",
        # With a subset, the rows trained on would be scored by their own model.
        "subset_max_train": 0,
    }
    for key, value in settings.items():
        parameters.setValue(key, value)
    percolator.setParameters(parameters)

    data = pyopenms.RescoreInput()
    data.set_features_np(_as_corrections(features))
    data.set_is_decoy_np(np.ascontiguousarray(is_decoy, np.uint8))
    dealt = np.random.default_rng(seed).permutation(groups.max() + 1) % PARTS
    parts = dealt[groups]
    data.cv_group_keys = parts.tolist()
    data.feature_names = names
    try:
        with _silenced():
            scores = np.array(percolator.rescore(data).scores)
    except RuntimeError as error:
        raise NothingLearnedError(" ".join(str(error).split())) from error
    # pyopenms does not hand out the folds' models. They are linear, so a regression on each part's scores finds them.
    weights = np.zeros((PARTS, features.shape[1] + 1))
    for part in np.unique(parts):
        own, rows = scores[parts == part], features[parts == part]
        if not own.std() > 0:
            raise NothingLearnedError("its scores are not usable")
        start = rows[:, 0]
        scaled = start.mean() + (own - own.mean()) * start.std() / own.std()
        weights[part] = np.linalg.lstsq(np.column_stack((np.ones(len(rows)), rows)), scaled - start)[0]

    def score(features: np.ndarray, groups: np.ndarray) -> np.ndarray:
        own = weights[dealt[groups % len(dealt)]]
        return features[:, 0] + own[:, 0] + np.einsum("ij,ij->i", features, own[:, 1:])

    return score


def _as_corrections(features: np.ndarray) -> np.ndarray:
    """The first feature, and what each other one adds to it.

    Percolator discards its model if the starting feature's weight turns negative, which correlated features cause.
    """
    first = features[:, 0]
    corrections = CORRECTION_SCALE * (features - np.outer(first, first @ features / (first @ first)))
    corrections[:, 0] = START_SCALE * first
    return np.ascontiguousarray(corrections, np.float64)


@contextmanager
def _silenced() -> Iterator[None]:
    """Percolator prints from C++, and its two-class counts would mislead a reader of the log."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    sink = os.open(os.devnull, os.O_WRONLY)
    try:
        for stream in saved:
            os.dup2(sink, stream)
        yield
    finally:
        os.close(sink)
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
