"""Kernels that follow an isotope envelope through MS1 scans and integrate one of its elution peaks."""

import math
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING
from xlinkflow.compiled import Record, inline_kernel, inner_kernel, kernel
from xlinkflow.peaks import Peaks

SLOTS = 14
"""Isotope peaks of an envelope. Slot 1 is the monoisotopic one, and slot 0 lies one below it."""
TRACE_POINTS = 33
_EDGE_SHARE, _MAX_HIDDEN_SHARE = 0.05, 0.6  # of a peak's height
_VALLEY_RISE = 1.3
# An isotope peak that is this much too high for the others holds another ion too, and is cut down.
_MAX_EXCESS = 1.4

TARGET = np.dtype(
    [
        ("mz", "f8"),  # monoisotopic, as this run would measure it
        ("charge", "i8"),
        ("seconds", "f8"),  # where the peak is expected ...
        ("sd_seconds", "f8"),  # ... how surely ...
        ("max_seconds", "f8"),  # ... and how far off it may be
        ("anywhere", "?"),  # `seconds` is some time within the peak, not its apex
        ("first", "i8"),  # slots first:stop are summed
        ("stop", "i8"),
        ("shares", "f8", SLOTS),  # of the whole envelope
        ("overlap", "i8"),  # if not 0, a light twin this many slots below reaches into the envelope
        ("light_mz", "f8"),
    ],
    align=True,
)
FOUND = np.dtype(
    [
        ("area", "f8"),  # of the whole envelope, in intensity times seconds; 0 without a peak
        ("seconds", "f8"),  # the centre of the peak's upper half
        ("top_scan", "i8"),
        ("width_seconds", "f8"),  # of a Gaussian with this area and height, at half height
        ("ppm", "f8"),
        ("scans", "i8"),  # those that show two isotope peaks or more
        ("envelope", "f8", SLOTS),  # summed over the upper half
        ("trace", "f4", TRACE_POINTS),
    ],
    align=True,
)


class Surveys(NamedTuple):
    """MS1 scans in order of time. `floor` is each one's weakest peak, and `span_seconds` the time it stands for."""

    peaks: Peaks
    rt_seconds: np.ndarray
    span_seconds: np.ndarray
    floor: np.ndarray


class Widths(NamedTuple):
    tolerance: float  # relative, in m/z
    smoothing_seconds: float
    reach_seconds: float  # how far a peak may stretch from its apex
    trace_seconds: float  # half of the time that a trace shows


class _Work(NamedTuple):
    """One target's chromatogram, by scan."""

    cells: np.ndarray  # intensity by slot
    errors: np.ndarray  # relative m/z error by slot
    amount: np.ndarray
    smooth: np.ndarray
    seen: np.ndarray  # how many of the summed slots
    cursors: np.ndarray
    implied: np.ndarray  # by slot: the amount that it alone would give


def integrate(surveys: Surveys, targets: np.ndarray, widths: Widths) -> np.ndarray:
    """One `FOUND` for each `TARGET`."""
    scans, found = len(surveys.rt_seconds), np.zeros(len(targets), FOUND)
    by_slot, by_scan = np.zeros((2, scans, SLOTS)), np.zeros((3, scans))
    work = _Work._make([*by_slot, *by_scan, surveys.peaks.offsets[:-1].copy(), np.zeros(SLOTS)])
    reach = targets["max_seconds"] + widths.reach_seconds
    windows = np.searchsorted(
        surveys.rt_seconds, np.column_stack([targets["seconds"] - reach, targets["seconds"] + reach])
    )
    _integrate(surveys, targets, windows, widths, work, found)
    return found


@inline_kernel
def _nearest(peaks: Peaks, scan: int, mz: float, tolerance: float, cursors: np.ndarray) -> int:
    """Its position among all peaks, or -1. It walks from the scan's last answer, so targets should ascend in m/z."""
    at, first, last = cursors[scan], peaks.offsets[scan], peaks.offsets[scan + 1] - 1
    while at < last and peaks.mz[at + 1] <= mz:
        at += 1
    while at > first and peaks.mz[at] > mz:
        at -= 1
    cursors[scan] = at
    if at < last and peaks.mz[at + 1] - mz < mz - peaks.mz[at]:
        at += 1
    return at if abs(peaks.mz[at] - mz) <= tolerance * mz else -1


@inner_kernel
def _light_amount(peaks: Peaks, scan: int, target: Record, tolerance: float, cursors: np.ndarray) -> float:
    """From the light twin's isotope peaks that lie below the target's envelope."""
    total, share = 0.0, 0.0
    for slot in range(1, target.overlap):
        peak = _nearest(peaks, scan, target.light_mz + (slot - 1) * ISOTOPE_SPACING / target.charge, tolerance, cursors)
        share += target.shares[slot]
        if peak >= 0:
            total += peaks.intensity[peak]
    return total / share


@inline_kernel
def _read_slots(peaks: Peaks, scan: int, target: Record, tolerance: float, first: int, stop: int, work: _Work) -> None:
    light = _light_amount(peaks, scan, target, tolerance, work.cursors) if target.overlap > 1 else 0.0
    for slot in range(first, stop):
        mz = target.mz + (slot - 1) * ISOTOPE_SPACING / target.charge
        peak = _nearest(peaks, scan, mz, tolerance, work.cursors)
        work.cells[scan, slot] = 0.0
        if peak >= 0:
            foreign = light * target.shares[slot + target.overlap] if slot + target.overlap < SLOTS else 0.0
            work.cells[scan, slot] = max(peaks.intensity[peak] - foreign, 0.0)
            work.errors[scan, slot] = peaks.mz[peak] / mz - 1


@inline_kernel
def _set_amount(scan: int, target: Record, floor: float, work: _Work) -> None:
    """The whole envelope's intensity, from those of its peaks that are seen. An unseen one is at most `floor`."""
    work.amount[scan], work.seen[scan] = 0.0, 0
    for slot in range(target.first, target.stop):
        if work.cells[scan, slot] > 0:
            work.seen[scan] += 1
    if work.seen[scan] == 0:
        return
    for slot in range(target.first, target.stop):
        work.implied[slot] = max(work.cells[scan, slot], floor) / target.shares[slot]
    median = np.inf
    for slot in range(target.first, target.stop):
        implied, not_above = work.implied[slot], 0
        for other in range(target.first, target.stop):
            if work.implied[other] <= implied:
                not_above += 1
        if 2 * not_above >= target.stop - target.first:
            median = min(median, implied)
    total, share = 0.0, 0.0
    for slot in range(target.first, target.stop):
        if work.cells[scan, slot] > 0:
            total += min(work.cells[scan, slot], _MAX_EXCESS * median * target.shares[slot])
            share += target.shares[slot]
    work.amount[scan] = total / share


@inline_kernel
def _smoothed(rt_seconds: np.ndarray, scan: int, first: int, stop: int, half_seconds: float, work: _Work) -> float:
    """Under a triangle."""
    total, weights = work.amount[scan], 1.0
    for step in range(-1, 2, 2):
        other = scan + step
        while first <= other < stop and abs(rt_seconds[other] - rt_seconds[scan]) < half_seconds:
            weight = 1 - abs(rt_seconds[other] - rt_seconds[scan]) / half_seconds
            total, weights, other = total + weight * work.amount[other], weights + weight, other + step
    return total / weights


@inner_kernel
def _edge(smooth: np.ndarray, top: int, step: int, first: int, stop: int) -> int:
    """The last scan of the peak on one side: its foot or a valley. -1 if `top` is only a higher peak's shoulder."""
    lowest, scan = top, top + step
    while first <= scan < stop and smooth[scan] > _EDGE_SHARE * smooth[top]:
        if smooth[scan] > _VALLEY_RISE * smooth[lowest] + _EDGE_SHARE * smooth[top]:
            return lowest
        if smooth[scan] > smooth[top]:
            return -1
        if smooth[scan] < smooth[lowest]:
            lowest = scan
        scan += step
    return scan - step


@inner_kernel
def _describe(surveys: Surveys, top: int, start: int, stop: int, work: _Work, found: Record) -> None:
    area, scans, seconds, weights = 0.0, 0, 0.0, 0.0
    for scan in range(start, stop):
        area += work.amount[scan] * surveys.span_seconds[scan]
        if work.seen[scan] >= 2:
            scans += 1
        weight = max(work.smooth[scan] - work.smooth[top] / 2, 0.0) * surveys.span_seconds[scan]
        seconds, weights = seconds + weight * surveys.rt_seconds[scan], weights + weight
    found.area, found.scans, found.seconds, found.top_scan = area, scans, seconds / weights, top
    found.width_seconds = 0.94 * area / work.smooth[top]


@inner_kernel
def _visible_share(surveys: Surveys, target: Record, height: float, start: int, stop: int) -> float:
    """How much of a Gaussian peak lies above its edges. Those of a faint ion are where the detection limit hides it."""
    floor, share = np.inf, 0.0
    for scan in range(start, stop):
        floor = min(floor, surveys.floor[scan])
    for slot in range(target.first, target.stop):
        share = max(share, target.shares[slot])
    return math.erf(math.sqrt(-math.log(min(max(floor / share / height, _EDGE_SHARE), _MAX_HIDDEN_SHARE))))


@inner_kernel
def _choose_peak(surveys: Surveys, target: Record, first: int, stop: int, work: _Work, found: Record) -> int:
    """The top scan of the peak that is largest for its distance, or -1. `found` is scratch space."""
    best, best_merit = -1, -np.inf
    for top in range(first, stop):
        before, after = work.smooth[top - 1] if top > first else 0.0, work.smooth[min(top + 1, stop - 1)]
        if not before < work.smooth[top] >= after:
            continue
        start, last = _edge(work.smooth, top, -1, first, stop), _edge(work.smooth, top, 1, first, stop)
        if start < 0 or last < 0:
            continue
        _describe(surveys, top, start, last + 1, work, found)
        distance = abs(found.seconds - target.seconds)
        if target.anywhere:
            distance = max(surveys.rt_seconds[start] - target.seconds, target.seconds - surveys.rt_seconds[last], 0.0)
        merit = np.log(found.area) - (distance / target.sd_seconds) ** 2 / 2
        if found.scans > 0 and distance <= target.max_seconds and merit > best_merit:
            best, best_merit = top, merit
    return best


@inner_kernel
def _sum_envelope(
    peaks: Peaks, target: Record, start: int, stop: int, tolerance: float, work: _Work, found: Record
) -> None:
    error, weights = 0.0, 0.0
    for scan in range(start, stop):
        if work.smooth[scan] >= work.smooth[found.top_scan] / 2:
            _read_slots(peaks, scan, target, tolerance, 0, SLOTS, work)
            for slot in range(SLOTS):
                found.envelope[slot] += work.cells[scan, slot]
            for slot in range(target.first, target.stop):
                weight = min(work.cells[scan, slot], work.amount[scan] * target.shares[slot])
                error, weights = error + weight * work.errors[scan, slot], weights + weight
    found.ppm = 1e6 * error / weights if weights else 0.0


@inner_kernel
def _sample_trace(
    rt_seconds: np.ndarray, first: int, stop: int, centre: float, half_seconds: float, work: _Work, found: Record
) -> None:
    scan = first
    for point in range(TRACE_POINTS):
        seconds = centre + half_seconds * (2 * point / (TRACE_POINTS - 1) - 1)
        while scan + 2 < stop and rt_seconds[scan + 1] < seconds:
            scan += 1
        if scan + 1 < stop and rt_seconds[scan] <= seconds <= rt_seconds[scan + 1] > rt_seconds[scan]:
            share = (seconds - rt_seconds[scan]) / (rt_seconds[scan + 1] - rt_seconds[scan])
            found.trace[point] = work.amount[scan] * (1 - share) + work.amount[scan + 1] * share


@kernel
def _integrate(
    surveys: Surveys, targets: np.ndarray, windows: np.ndarray, widths: Widths, work: _Work, results: np.ndarray
) -> None:
    for row in range(len(targets)):
        target, found, first, stop = targets[row], results[row], windows[row, 0], windows[row, 1]
        for scan in range(first, stop):
            _read_slots(surveys.peaks, scan, target, widths.tolerance, target.first, target.stop, work)
            _set_amount(scan, target, surveys.floor[scan], work)
        for scan in range(first, stop):
            work.smooth[scan] = _smoothed(surveys.rt_seconds, scan, first, stop, widths.smoothing_seconds, work)
        top = _choose_peak(surveys, target, first, stop, work, found)
        if top >= 0:
            start, last = _edge(work.smooth, top, -1, first, stop), _edge(work.smooth, top, 1, first, stop)
            _describe(surveys, top, start, last + 1, work, found)
            found.area /= _visible_share(surveys, target, work.smooth[top], start, last + 1)
            _sum_envelope(surveys.peaks, target, start, last + 1, widths.tolerance, work, found)
        else:
            found.area, found.seconds = 0.0, target.seconds
        _sample_trace(surveys.rt_seconds, first, stop, found.seconds, widths.trace_seconds, work, found)
