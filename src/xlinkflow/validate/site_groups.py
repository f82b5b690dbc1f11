"""Which CSMs show one link, although their best sites may differ, and what they say about its sites together."""

from typing import NamedTuple

import numpy as np

from xlinkflow.compiled import kernel

NEW_LINK = 0.1
"""Prior odds that a spectrum shows another link than one that it is compatible with."""
REPEAT_DAMPING = 0.4
"""n spectra count as n ^ (1 - this), since a peptide's gaps and look-alike ions recur in each of them."""


class Ends(NamedTuple):
    """The possible sites of both peptides of each CSM: end `2 * csm + side` owns `offsets[end]:offsets[end + 1]`."""

    offsets: np.ndarray
    positions: np.ndarray  # in the peptide's first protein, ascending
    ions: np.ndarray  # log odds for the site
    priors: np.ndarray  # [site, linker end]: prior odds


@kernel
def _fit(ends: Ends, pooled: np.ndarray, own: int, other: int, own_share: float, other_share: float) -> np.ndarray:
    """For each linker end, the odds summed over the sites of `own`, with shares of the evidence of both ends.

    With a share for `other`, only the sites that both have count.
    """
    sums, theirs, stop = np.zeros(2), ends.offsets[other], ends.offsets[other + 1]
    for site in range(ends.offsets[own], ends.offsets[own + 1]):
        evidence = own_share * pooled[site]
        if other_share:
            while theirs < stop and ends.positions[theirs] < ends.positions[site]:
                theirs += 1
            if theirs == stop or ends.positions[theirs] != ends.positions[site]:
                continue
            evidence += other_share * pooled[theirs]
        for end in range(2):
            sums[end] += ends.priors[site, end] * np.exp(evidence)
    return sums


@kernel
def _link_fit(ends: Ends, pooled: np.ndarray, own: int, other: int, own_share: float, other_share: float) -> float:
    """`own` and `other` are the ends to set against each other; their partners follow."""
    a, b = (
        _fit(ends, pooled, own, other, own_share, other_share),
        _fit(ends, pooled, own ^ 1, other ^ 1, own_share, other_share),
    )
    return float(a[0] * b[1] + a[1] * b[0])


@kernel
def _overlap(ends: Ends, own: int, other: int) -> bool:
    positions, offsets = ends.positions, ends.offsets
    return bool(
        positions[offsets[own]] <= positions[offsets[other + 1] - 1]
        and positions[offsets[other]] <= positions[offsets[own + 1] - 1]
    )


@kernel
def _absorb(ends: Ends, pooled: np.ndarray, own: int, other: int, floor: float) -> None:
    """Add the evidence of `other`, and keep the best site at 0.

    `other` may show another link after all, so it counts no more against a site than the log odds `floor`.
    """
    theirs, stop, best = ends.offsets[other], ends.offsets[other + 1], -np.inf
    for site in range(ends.offsets[own], ends.offsets[own + 1]):
        while theirs < stop and ends.positions[theirs] < ends.positions[site]:
            theirs += 1
        shared = theirs < stop and ends.positions[theirs] == ends.positions[site]
        pooled[site] += max(pooled[theirs], floor) if shared else floor
        best = max(best, pooled[site])
    for site in range(ends.offsets[own], ends.offsets[own + 1]):
        pooled[site] -= best


@kernel
def group_by_link(
    ends: Ends, places: np.ndarray, order: np.ndarray, pooled: np.ndarray, sizes: np.ndarray, parents: np.ndarray
) -> np.ndarray:
    """Let each of `order` join the likeliest link before it, or stand as a new one. Returns the chance of the latter.

    `places` says in which proteins each end lies; `order` has equal pairs of them together, best first. `pooled`,
    the `sizes` in spectra, and `parents`, the end that each CSM's first end has joined, are updated.
    """
    chances, leaders, count = np.ones(len(sizes)), np.empty(len(order), np.int64), 0
    for csm in order:
        own, share = 2 * csm, sizes[csm] ** -REPEAT_DAMPING
        if count:
            a, b = places[2 * leaders[0]], places[2 * leaders[0] + 1]
            if (a != places[own] or b != places[own + 1]) and (b != places[own] or a != places[own + 1]):
                count = 0
        best, best_odds, all_odds = -1, 0.0, 0.0
        for leader in leaders[:count]:
            for other in range(2 * leader, 2 * leader + 2):
                if places[other] == places[own] and _overlap(ends, own, other) and _overlap(ends, own + 1, other ^ 1):
                    theirs = sizes[leader] ** -REPEAT_DAMPING
                    odds = _link_fit(ends, pooled, other, own, theirs, share)
                    odds /= max(_link_fit(ends, pooled, other, own, theirs, 0.0), 1e-300)
                    all_odds += odds
                    if odds > best_odds:
                        best, best_odds = other, odds
        new = 1.0
        if best >= 0:
            new = NEW_LINK * _link_fit(ends, pooled, own, own, share, 0.0) / _link_fit(ends, pooled, own, own, 0.0, 0.0)
        if best_odds > new:
            for side in range(2):
                _absorb(ends, pooled, best ^ side, own + side, np.log(new / best_odds))
            parents[csm] = best
            sizes[best // 2] += sizes[csm]
        else:
            chances[csm] = new / (new + all_odds)
            leaders[count] = csm
            count += 1
    return chances
