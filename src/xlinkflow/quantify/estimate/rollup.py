"""MaxLFQ (Cox et al. 2014): the amounts that best explain the median ratios of the ions that two samples share.

directlfq is not used: it brings a table format, a process pool and a normalisation of its own, for these few lines.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components


def roll_up(values: np.ndarray, groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """From ions by samples to groups by samples, and where a group has any ion. `groups` are below `count`, or -1.

    A sample that no shared ion ties to the others has no amount, although it shows the group.
    """
    amounts, seen = np.full((count, values.shape[1]), np.nan), np.zeros((count, values.shape[1]), bool)
    rows = np.flatnonzero((groups >= 0) & np.isfinite(values).any(axis=1))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    present, starts = np.unique(groups[rows], return_index=True)
    for group, members in zip(present, np.split(rows, starts)[1:], strict=True):
        ions = values[members]
        amounts[group], seen[group] = ions[0] if len(ions) == 1 else _max_lfq(ions), np.isfinite(ions).any(axis=0)
    return amounts, seen


def _max_lfq(ions: np.ndarray) -> np.ndarray:
    differences = np.sort(ions[:, :, None] - ions[:, None, :], axis=0)
    shared = np.isfinite(differences).sum(axis=0)
    ratios = np.take_along_axis(differences, np.stack([(shared - 1) // 2, shared // 2]), axis=0).mean(axis=0)
    tied = np.diag(shared) > 0
    if not shared[np.ix_(tied, tied)].all():
        component = connected_components(shared > 0, directed=False)[1]
        tied = component == np.bincount(component, tied).argmax()
    linked, ratios = shared[np.ix_(tied, tied)] > 0, np.nan_to_num(ratios[np.ix_(tied, tied)])
    # Least squares on the ratios. Adding 1 to the Laplacian fixes the mean at 0.
    profile = np.linalg.solve(np.diag(linked.sum(axis=1)) - linked + 1.0, ratios.sum(axis=1))
    amounts = np.full(len(tied), np.nan)
    amounts[tied] = profile + np.log2(np.nansum(np.exp2(ions[:, tied])) / np.exp2(profile).sum())
    return amounts
