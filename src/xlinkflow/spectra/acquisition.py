"""What only the scans of a run together reveal: which scan each was picked from, and whether the run is DIA."""

import numpy as np
import pandas as pd

_SAME_PRECURSOR_MZ = 0.02  # filter strings may round to two decimals
_ISOTOPE_REACH_MZ = 2.5  # between the isolated peak and the monoisotopic one that a file may report
_PARENT_CANDIDATES = 200
_WIDE_WINDOW_MZ = 6.0
_ALWAYS_DIA_WINDOW_MZ = 20.0


def _latest_before(candidates: np.ndarray, rows: np.ndarray, rank: np.ndarray) -> np.ndarray:
    ordered = candidates[np.argsort(rank[candidates])]
    return np.concatenate(([-1], ordered))[np.searchsorted(rank[ordered], rank[rows])]


def find_parents(scans: pd.DataFrame, parent_ids: list[str], parent_precursor_mz: np.ndarray) -> np.ndarray:
    """The `spectrum_index` of the scan one level up from which each precursor was taken, or -1.

    The file's own reference counts first. Without one, it is the latest such scan at the same FAIMS voltage; for
    MS3, the latest that fragmented the ion which the filter string names.
    """
    level = scans["ms_level"].to_numpy()
    parents = np.full(len(scans), -1, np.int64)
    if len(np.unique(level)) == 1:
        return parents
    rows_by_id = {native_id: row for row, native_id in enumerate(scans["native_id"].tolist()) if native_id}
    named = np.array([rows_by_id.get(parent_id, -1) for parent_id in parent_ids], np.int64)
    trusted = (named >= 0) & (level > 1) & (level[named] == level - 1)
    parents[trusted] = named[trusted]
    # Another survey scan is a fair stand-in for a missing one. Another MS2 scan is another molecule.
    parent_is_absent = (level > 2) & (named < 0) & np.array([bool(parent_id) for parent_id in parent_ids])
    orphan = (level > 1) & ~trusted & ~parent_is_absent

    times = scans["rt_seconds"].to_numpy()
    rank = np.arange(len(scans))  # some files list all MS1 scans first, so go by time where there is one
    if not np.isnan(times[level > 0]).any():
        rank = np.argsort(np.argsort(times, kind="stable"))
    volts = scans["faims_volts"].fillna(np.inf).to_numpy()
    precursor_mz = scans["precursor_mz"].to_numpy()
    for child_level, voltage in sorted(set(zip(level[orphan].tolist(), volts[orphan].tolist(), strict=True))):
        candidates = np.flatnonzero((level == child_level - 1) & (volts == voltage))
        rows = np.flatnonzero(orphan & (level == child_level) & (volts == voltage))
        parents[rows] = _latest_before(candidates, rows, rank)
        for row in rows[~np.isnan(parent_precursor_mz[rows])]:
            latest_first = candidates[: np.searchsorted(candidates, row)][::-1][:_PARENT_CANDIDATES]
            distance = np.abs(precursor_mz[latest_first] - parent_precursor_mz[row])
            fitting = [*latest_first[distance < _SAME_PRECURSOR_MZ], *latest_first[distance < _ISOTOPE_REACH_MZ], -1]
            parents[row] = fitting[0]
    return parents


def evidence_of_dia(scans: pd.DataFrame) -> str | None:
    """Why these scans look data-independent: a cycle of isolation windows that are wide or evenly spaced."""
    fragmented = scans[(scans["ms_level"] == 2) & scans["precursor_mz"].notna()]
    if fragmented.empty:
        return None
    widths = fragmented["isolation_width_mz"].fillna(0).to_numpy()
    width = float(np.median(widths))
    if width >= _ALWAYS_DIA_WINDOW_MZ and (fragmented["charge_mask"] == 0).all():
        return f"its isolation windows are {width:g} m/z wide and no precursor has a charge"
    targets, visits = np.unique(fragmented["precursor_mz"].to_numpy().round(2), return_counts=True)
    if len(targets) < 4 or visits[visits >= 3].sum() < 0.9 * len(fragmented):
        return None
    steps = np.diff(targets)
    evenly_spaced = np.mean(np.abs(steps - np.median(steps)) < 0.03 * np.median(steps)) > 0.8
    if width >= _WIDE_WINDOW_MZ or (evenly_spaced and len(targets) >= 8 and np.median(steps) >= 1):
        return f"its MS2 scans cycle through {len(targets)} fixed isolation windows"
    return None
