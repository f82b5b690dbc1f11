"""The second pass through a run: every ion at its expected time, and decoys for those that the run did not identify."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.quantify.measure.chromatograms import SLOTS
from xlinkflow.quantify.measure.extraction import extract, make_targets
from xlinkflow.quantify.measure.locating import RunModel
from xlinkflow.spectra.store import SpectrumStore

# Whole numbers of nucleons, so that a decoy lies where peptides do. No common label or modification weighs as much.
DECOY_SHIFTS_DA = 1.0005 * np.array([-11, 11])
_MAX_SDS, _MAX_PPM_SDS = 4.0, 6.0
_MIN_COSINE = 0.8
_SHIFTED_MARGIN = 0.03


class Measured(NamedTuple):
    """`peaks` has ion, area, seconds, identified, score (of a transfer), and one of `traces` for each row."""

    peaks: pd.DataFrame
    traces: np.ndarray
    decoy_scores: np.ndarray


def measure_run(
    store: SpectrumStore, ions: pd.DataFrame, envelopes: np.ndarray, model: RunModel, tolerance_ppm: float
) -> Measured:
    """`ions` have `own_seconds` if this run identified them, `expected_seconds` and `sd_seconds`.

    `envelopes` are theirs as seen where they were identified.
    """
    width = model.width_seconds
    ions = ions.assign(ion=ions.index, anywhere=False, sd_seconds=ions["sd_seconds"].clip(lower=width / 8))
    ions["max_seconds"] = np.maximum(_MAX_SDS * ions["sd_seconds"], width * 0.75)
    own = ions[ions["own_seconds"].notna()]
    own = own.assign(seconds=own["own_seconds"], sd_seconds=width / 4, max_seconds=width, shift_da=0.0, identified=True)
    # An ion that was identified far from where the other runs have it is looked for there too.
    agrees = (ions["own_seconds"] - ions["expected_seconds"]).abs() <= ions["max_seconds"]
    missed = ions[ions["expected_seconds"].notna() & ~agrees]
    missed = missed.assign(seconds=missed["expected_seconds"], identified=False)
    wanted = pd.concat([own, *(missed.assign(shift_da=shift) for shift in (0.0, *DECOY_SHIFTS_DA))], ignore_index=True)
    mz = wanted["mz"] + wanted["shift_da"] / wanted["charge"]
    wanted["mz"] = mz * (1 + 1e-6 * model.ppm(wanted["seconds"].to_numpy()))

    targets = make_targets(wanted)
    found = extract(store, targets, wanted["faims_volts"].to_numpy(), tolerance_ppm, width)
    score = _scores(targets, found, envelopes[wanted["ion"]], wanted["twin_da"].to_numpy() < 0, model)
    peaks = wanted.assign(area=found["area"], seconds=found["seconds"], top_scan=found["top_scan"], score=score)
    peaks.loc[_taken(peaks, tolerance_ppm, width), "score"] = -np.inf
    is_target = (wanted["shift_da"] == 0).to_numpy()
    kept = peaks.loc[is_target, ["ion", "area", "seconds", "identified", "score"]].reset_index(drop=True)
    decoys = peaks["score"].to_numpy()[~is_target]
    return Measured(kept, found["trace"][is_target], decoys[np.isfinite(decoys)])


def _cosines(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(observed, axis=1) * np.linalg.norm(expected, axis=1)
    return (observed * expected).sum(axis=1) / np.maximum(norms, 1e-30)


def _scores(
    targets: np.ndarray, found: np.ndarray, seen_before: np.ndarray, is_heavy: np.ndarray, model: RunModel
) -> np.ndarray:
    """Roughly the log odds that a peak is the ion's, from its time, mass, envelope and length; -inf if it cannot be."""
    slots = np.arange(SLOTS)
    compared = (slots >= targets["first"][:, None] - 1) & (slots < targets["stop"][:, None])
    observed, shares = found["envelope"] * compared, targets["shares"]
    cosine = np.maximum(_cosines(observed, shares * compared), _cosines(observed, seen_before * compared))
    shifted = np.max([_cosines(observed, np.roll(shares, step, axis=1) * compared) for step in (-1, 1)], axis=0)
    possible = (found["area"] > 0) & (found["scans"] >= model.min_scans) & (cosine >= _MIN_COSINE)
    # Decoys are too few in a small study to rule out a neighbour of nearly the same mass. Short peaks scatter more.
    possible &= np.abs(found["ppm"]) <= _MAX_PPM_SDS * model.ppm_sd * np.sqrt(1 + 4 / np.maximum(found["scans"], 1))
    # Another ion, one isotope peak lighter or heavier, shares most peaks. An impure heavy label looks like that too.
    possible &= is_heavy | (shifted <= cosine + _SHIFTED_MARGIN)

    errors = ((found["seconds"] - targets["seconds"]) / targets["sd_seconds"], found["ppm"] / model.ppm_sd)
    # Student's t with four degrees of freedom, since both errors have long tails.
    nearness = -2.5 * sum(np.log1p(error**2 / 4) for error in errors)
    score = nearness - 1.5 * np.log(1.01 - cosine) + np.log(np.maximum(found["scans"], 1))
    return np.where(possible, score, -np.inf)


def _taken(peaks: pd.DataFrame, tolerance_ppm: float, width_seconds: float) -> np.ndarray:
    """The transfers onto another ion's peak: one that this run identified there, or whose transfer scores better.

    The same peptides, linked elsewhere and expected at the same time, are no rival: MS1 cannot tell the two apart.
    """
    same = ["charge", "faims_volts", "top_scan"]
    peaks = peaks[peaks["area"] > 0].sort_values([*same, "mz"])
    gaps = peaks.groupby(same)["mz"].diff() / peaks["mz"]
    peaks = peaks.assign(peak=(~(gaps <= tolerance_ppm * 1e-6)).cumsum())
    owners = peaks[peaks["shift_da"] == 0].sort_values(["identified", "score"]).drop_duplicates("peak", keep="last")
    owners = owners.set_index("peak").add_suffix("_owner")
    pairs = peaks[~peaks["identified"]].join(owners, on="peak", how="inner")
    apart = (pairs["expected_seconds"] - pairs["expected_seconds_owner"]).abs() > width_seconds / 2
    loses = pairs["identified_owner"] | (pairs["score"] < pairs["score_owner"])
    return pairs.index[loses & (apart | (pairs["peptides"] != pairs["peptides_owner"]))].to_numpy()


def transfer_q_values(scores: np.ndarray, decoy_scores: np.ndarray) -> np.ndarray:
    """FDR(s) = decoys at s or above / decoys per transfer / transfers at s or above. NaN where there is no peak."""
    order = np.argsort(scores, kind="stable")
    targets = len(scores) - np.searchsorted(scores[order], scores[order])
    decoys = len(decoy_scores) - np.searchsorted(np.sort(decoy_scores), scores[order])
    rates = np.where(np.isfinite(scores[order]), decoys / len(DECOY_SHIFTS_DA) / targets, 1.0)
    q_values = np.empty(len(scores))
    q_values[order] = np.minimum.accumulate(rates.clip(max=1))
    return np.where(np.isfinite(scores), q_values, np.nan)
