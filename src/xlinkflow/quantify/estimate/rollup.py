"""MaxLFQ (Cox et al. 2014): the amounts that best explain the median ratios of the ions that two samples share.

directlfq is not used: it brings a table format, a process pool and a normalisation of its own, for these few lines.
"""

import numpy as np

_VALUES_AT_ONCE = 2_000_000


def roll_up(values: np.ndarray, groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """From ions by samples to groups by samples, and where a group has any ion. `groups` are below `count`, or -1.

    A sample that no shared ion ties to the others has no amount, although it shows the group.
    """
    amounts, seen = np.full((count, values.shape[1]), np.nan), np.zeros((count, values.shape[1]), bool)
    rows = np.flatnonzero((groups >= 0) & np.isfinite(values).any(axis=1))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    present, starts, sizes = np.unique(groups[rows], return_index=True, return_counts=True)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        batches = min(len(alike) * size * values.shape[1] ** 2 // _VALUES_AT_ONCE + 1, len(alike))
        for batch in np.array_split(alike, batches):
            ions = values[rows[starts[batch, None] + np.arange(size)]]
            amounts[present[batch]] = ions[:, 0] if size == 1 else _max_lfq(ions)
            seen[present[batch]] = np.isfinite(ions).any(axis=1)
    return amounts, seen


def _max_lfq(ions: np.ndarray) -> np.ndarray:
    """From groups by ions by samples to groups by samples."""
    differences = np.sort(ions[..., :, None] - ions[..., None, :], axis=1)
    shared = np.isfinite(differences).sum(axis=1)
    ratios = np.take_along_axis(differences, np.stack([(shared - 1) // 2, shared // 2], axis=1), axis=1).mean(axis=1)
    tied = _largest_component(shared > 0)
    both = tied[:, :, None] & tied[:, None, :]
    linked = (shared > 0) & both
    # Least squares on the ratios. Adding `both` to the Laplacian fixes the mean at 0, and an untied sample solves to 0.
    laplacian = np.eye(ions.shape[2]) * (linked.sum(axis=2) + ~tied)[:, :, None] - linked + both
    profile = np.linalg.solve(laplacian, np.where(linked, ratios, 0).sum(axis=2, keepdims=True))[:, :, 0]
    profile[~tied] = np.nan
    total = np.nansum(np.exp2(ions) * tied[:, None, :], axis=(1, 2))
    return profile + np.log2(total / np.nansum(np.exp2(profile), axis=1))[:, None]


def _largest_component(linked: np.ndarray) -> np.ndarray:
    reached = linked.astype(np.float32)
    while not np.array_equal(further := np.minimum(reached @ reached, 1), reached):
        reached = further
    return reached[np.arange(len(reached)), reached.sum(axis=2).argmax(axis=1)] > 0
