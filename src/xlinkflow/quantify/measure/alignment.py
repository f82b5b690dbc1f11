"""Where each ion should elute in each run, from the runs that identified it."""

from typing import NamedTuple

import numpy as np

from xlinkflow.quantify.measure.curves import fit_curve

MIN_SHARED_IONS = 5
_AGREEING_SDS = 4.0


class Alignment(NamedTuple):
    """`expected_seconds` is ions by runs. A run that could not be aligned has only its own ions there."""

    expected_seconds: np.ndarray
    sd_seconds: np.ndarray  # by run: the error at an ion that the run did not identify; NaN if it is not aligned
    shared_ions: np.ndarray
    shift_seconds: np.ndarray  # by run: the least, median and largest shift from the common time scale


def align(seconds: np.ndarray, areas: np.ndarray, width_seconds: float) -> Alignment:
    """The apexes and areas of identified ions are ions by runs, NaN elsewhere. The runs are of one fraction."""
    runs, seen = seconds.shape[1], np.isfinite(seconds)
    common, scatter = _on_one_scale(seconds)
    aligned = np.isfinite(common).any(axis=0)
    alignment = Alignment(seconds.copy(), np.full(runs, np.nan), np.zeros(runs, int), np.zeros((runs, 3)))
    if aligned.sum() < 2:
        return alignment
    middle = _middle(common, areas)
    # An ion may have been identified in different peaks, or wrongly. The runs near its middle time decide.
    agrees = np.abs(common - middle[:, None]) <= max(_AGREEING_SDS * scatter, width_seconds)
    total, count = np.where(agrees, common, 0).sum(axis=1), agrees.sum(axis=1)
    consensus = np.where(count > 0, total / np.maximum(count, 1), np.nan)
    for run in np.flatnonzero(aligned):
        others = count - agrees[:, run]
        shared = seen[:, run] & (others > 0)
        elsewhere = (total - np.where(agrees[:, run], common[:, run], 0))[shared] / others[shared]
        shift, alignment.sd_seconds[run] = fit_curve(elsewhere, seconds[shared, run] - elsewhere)
        alignment.expected_seconds[:, run] = consensus + shift(consensus)
        alignment.shared_ions[run] = shared.sum()
        alignment.shift_seconds[run] = np.quantile(shift.y, [0, 0.5, 1])
    return alignment


def _on_one_scale(seconds: np.ndarray) -> tuple[np.ndarray, float]:
    """Runs join one by one, first the one that shares most ions. Also gives their usual scatter."""
    seen, common, scatters = np.isfinite(seconds), np.full(seconds.shape, np.nan), []
    first = int((seen & (seen.sum(axis=1) > 1)[:, None]).sum(axis=0).argmax())
    library = seconds[:, first].copy()
    common[:, first], waiting = library, np.arange(seconds.shape[1]) != first
    while (overlap := seen[np.isfinite(library)].sum(axis=0) * waiting).max() >= MIN_SHARED_IONS:
        run = int(overlap.argmax())
        own, shared = seconds[:, run], seen[:, run] & np.isfinite(library)
        shift, scatter = fit_curve(own[shared], library[shared] - own[shared])
        common[:, run], waiting[run] = own + shift(own), False
        library = np.where(np.isfinite(library), library, common[:, run])
        scatters.append(scatter)
    return common, float(np.median(scatters or [0.0]))


def _middle(common: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Each row's median; of two middle values, that of the larger peak."""
    count = np.isfinite(common).sum(axis=1)
    middles = np.take_along_axis(np.argsort(common, axis=1), np.column_stack([(count - 1) // 2, count // 2]), axis=1)
    times, sizes = (np.take_along_axis(values, middles, axis=1) for values in (common, areas))
    return np.where(sizes[:, 0] >= sizes[:, 1], times[:, 0], times[:, 1])
