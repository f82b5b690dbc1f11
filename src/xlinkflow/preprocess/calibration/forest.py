"""MetaMorpheus' random forest (Lu et al. 2018) on m/z, time, total ion current and injection time.

These are the draws and splits of scikit-learn's RandomForestRegressor, which takes 1.3 s to import and fit them.
"""

import numpy as np

from xlinkflow.compiled import inner_kernel, outer_kernel
from xlinkflow.preprocess.calibration.judge import Model

_TREES = 20
_DRAWN_SHARE = 0.6
_LEAST_STEP = 1e-7
_NODE = np.dtype(
    [("start", "i8"), ("stop", "i8"), ("mean", "f8"), ("condition", "i8"), ("threshold", "f8"), ("lower", "i8")]
)
"""It owns `start:stop` of the ranked rows. Up to the threshold they go to node `lower` (0: none), else to the next."""


def fit_forest(conditions: np.ndarray, errors: np.ndarray) -> Model:
    # One measurement is mostly noise, so a leaf averages many: more of them, the more there are.
    count, leaf_size = len(errors), max(3, round(np.sqrt(len(errors)) / 3))
    columns = _rounded(conditions.T)
    ranked, trees = np.argsort(columns, axis=1, kind="stable"), []
    for seed in np.random.RandomState(0).randint(2**31 - 1, size=_TREES):
        drawn = np.random.RandomState(seed).randint(0, count, max(int(_DRAWN_SHARE * count), 1))
        weights = np.bincount(drawn, minlength=count).astype(np.float64)
        own = ranked[weights[ranked] > 0].reshape(len(columns), -1)
        trees.append(np.zeros(2 * count // leaf_size + 1, _NODE))
        _grow(trees[-1], columns, own, weights, weights * errors, leaf_size, np.zeros(count, np.int64))

    def predict(conditions: np.ndarray) -> np.ndarray:
        rows, sums = _rounded(conditions), np.zeros(len(conditions))
        for nodes in trees:
            _add_predictions(nodes, rows, sums)
        return sums / _TREES

    return predict


def _rounded(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32).astype(np.float64, order="C")


@outer_kernel
def _grow(
    nodes: np.ndarray,
    columns: np.ndarray,
    ranked: np.ndarray,
    weights: np.ndarray,
    weighted_errors: np.ndarray,
    leaf_size: int,
    spare: np.ndarray,
) -> None:
    """Splits each node where that leaves the least squared error. `ranked` holds the drawn rows by each condition."""
    nodes[0].stop, number, made = ranked.shape[1], 0, 1
    while number < made:
        node, weight, total, best, cut = nodes[number], 0.0, 0.0, -1.0, 0
        for place in range(node.start, node.stop):
            weight, total = weight + weights[ranked[0, place]], total + weighted_errors[ranked[0, place]]
        node.mean, number = total / weight, number + 1
        for condition in range(len(columns)):
            lower_weight, lower_total = 0.0, 0.0
            for place in range(node.start + 1, node.stop - leaf_size + 1):
                row = ranked[condition, place - 1]
                lower_weight, lower_total = lower_weight + weights[row], lower_total + weighted_errors[row]
                below, above = columns[condition, row], columns[condition, ranked[condition, place]]
                explained = lower_total**2 / lower_weight + (total - lower_total) ** 2 / (weight - lower_weight)
                if explained > best and place - node.start >= leaf_size and above > below + _LEAST_STEP:
                    best, cut, node.condition, node.threshold = explained, place, condition, (below + above) / 2
        if cut:
            for condition in range(len(columns)):
                _lower_first(ranked[condition], node.start, node.stop, columns[node.condition], node.threshold, spare)
            lower, upper = nodes[made], nodes[made + 1]
            lower.start, lower.stop, upper.start, upper.stop = node.start, cut, cut, node.stop
            node.lower, made = made, made + 2


@inner_kernel
def _lower_first(
    rows: np.ndarray, start: int, stop: int, values: np.ndarray, threshold: float, spare: np.ndarray
) -> None:
    """Both sides keep their order."""
    upper = 0
    for place in range(start, stop):
        spare[upper] = rows[place - upper] = rows[place]
        if values[spare[upper]] > threshold:
            upper += 1
    for place in range(upper):
        rows[stop - upper + place] = spare[place]


@outer_kernel
def _add_predictions(nodes: np.ndarray, conditions: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        node = nodes[0]
        while node.lower:
            node = nodes[node.lower if conditions[row, node.condition] <= node.threshold else node.lower + 1]
        sums[row] += node.mean
