"""Both passes through all runs. Only one run's peaks are in memory at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlinkflow.preprocess.files import RunFiles
from xlinkflow.quantify.ions import distinct_ions
from xlinkflow.quantify.measure.alignment import align
from xlinkflow.quantify.measure.curves import robust_sd
from xlinkflow.quantify.measure.extraction import TRACE_WIDTHS
from xlinkflow.quantify.measure.locating import RunModel, locate
from xlinkflow.quantify.measure.transfers import measure_run, transfer_q_values
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.quantify import Quantify

_LOCATED = ["ion_key", "faims_volts", "seconds", "area"]


class Measurement(NamedTuple):
    """The arrays are ions by runs."""

    ions: pd.DataFrame
    areas: np.ndarray  # NaN if not seen
    seconds: np.ndarray
    identified: np.ndarray  # the run has an accepted match of the ion
    transfer_q_values: np.ndarray
    figures: dict[str, Any]


def measure(
    matches: pd.DataFrame,
    runs: Sequence[Run],
    files: Mapping[str, RunFiles],
    settings: Quantify,
    tolerance_ppm: float,
    keep_traces: Callable[[str, pd.DataFrame, np.ndarray, float], None],
) -> Measurement:
    """`keep_traces` gets each run's name, its measured ions, their traces and half of the time that these span."""
    parts, seen_envelopes, models = [], [], []
    for number, run in enumerate(runs):
        part, envelopes, model = locate(matches[matches["run"] == run.name], files[run.name], tolerance_ppm)
        largest = part.sort_values("area", ascending=False, kind="stable").drop_duplicates(_LOCATED[:2]).index
        parts.append(part.loc[largest, _LOCATED].assign(run=number))
        seen_envelopes.append(envelopes[largest])
        models.append(model)
    located = pd.concat(parts, ignore_index=True)
    ions, ion_of = distinct_ions(matches, located)
    located = located.assign(ion=ion_of)

    shape = len(ions), len(runs)
    identified, own_seconds, areas = np.zeros(shape, bool), np.full(shape, np.nan), np.full(shape, np.nan)
    identified[ion_of, located["run"]] = True
    located = located[located["area"] > 0]
    cells = located["ion"].to_numpy(), located["run"].to_numpy()
    own_seconds[cells], areas[cells] = located["seconds"], located["area"]
    strongest = located.sort_values("area", kind="stable").drop_duplicates("ion", keep="last")
    envelopes = np.zeros((len(ions), seen_envelopes[0].shape[1]), np.float32)
    envelopes[strongest["ion"]] = np.concatenate(seen_envelopes)[strongest.index]
    del parts, seen_envelopes, located

    expected, sd_seconds, figures = _expectations(own_seconds, areas, runs, models, settings.match_between_runs)
    twin = ions["twin"].to_numpy()
    lag_seconds, lag_sd = _heavy_lag(own_seconds, ions)
    measured, decoy_scores = [], []
    for number, (run, model) in enumerate(zip(runs, models, strict=True)):
        by_twin = np.isnan(expected[:, number]) & (twin >= 0)
        from_twin = expected[twin, number] - np.sign(ions["twin_da"]) * lag_seconds
        wanted = ions[["mz", "charge", "faims_volts", "peptides", "twin_da"]].assign(
            own_seconds=own_seconds[:, number],
            expected_seconds=np.where(by_twin, from_twin, expected[:, number]),
            sd_seconds=np.hypot(sd_seconds[number], by_twin * (lag_sd or model.width_seconds / 4)),
        )
        result = measure_run(SpectrumStore(files[run.name].store), wanted, envelopes, model, tolerance_ppm)
        keep_traces(run.name, result.peaks.join(ions, on="ion"), result.traces, TRACE_WIDTHS * model.width_seconds)
        measured.append(result.peaks.assign(run=number))
        decoy_scores.append(result.decoy_scores)

    peaks, decoys = pd.concat(measured, ignore_index=True), np.concatenate(decoy_scores)
    transfers = peaks[~peaks["identified"]]
    transfers = transfers.assign(q_value=transfer_q_values(transfers["score"].to_numpy(), decoys))
    accepted = transfers[transfers["q_value"] <= settings.transfer_fdr]
    values = np.full((3, *shape), np.nan)
    for rows in (peaks[peaks["identified"] & (peaks["area"] > 0)], accepted):
        values[:, rows["ion"], rows["run"]] = rows.reindex(columns=["area", "seconds", "q_value"]).to_numpy().T
    totals = {
        "identified_without_peak": int((identified & np.isnan(values[0])).sum()),
        "transfers_tried": len(transfers),
        "transfers": len(accepted),
        "transfer_fdr": round(float(accepted["q_value"].max()), 4) if len(accepted) else 0.0,
    }
    return Measurement(ions, values[0], values[1], identified, values[2], totals | {"runs": figures})


def _expectations(
    own_seconds: np.ndarray, areas: np.ndarray, runs: Sequence[Run], models: list[RunModel], between_runs: bool
) -> tuple[np.ndarray, np.ndarray, dict[str, dict[str, Any]]]:
    """Each ion's expected time in each run, each run's error in that, and figures on each run."""
    expected, sd_seconds = own_seconds.copy(), np.zeros(len(runs))
    figures: dict[str, dict[str, Any]] = {
        run.name: {"peak_width_seconds": round(model.width_seconds, 1), "matches_in_features": model.in_features}
        for run, model in zip(runs, models, strict=True)
    }
    for fraction in dict.fromkeys(run.fraction for run in runs):
        group = [number for number, run in enumerate(runs) if run.fraction == fraction]
        if len(group) < 2 or not between_runs:
            continue
        width_seconds = float(np.median([models[number].width_seconds for number in group]))
        alignment = align(own_seconds[:, group], areas[:, group], width_seconds)
        expected[:, group], sd_seconds[group] = alignment.expected_seconds, np.nan_to_num(alignment.sd_seconds)
        for number, sd, shared, shifts in zip(group, *alignment[1:], strict=True):
            figures[runs[number].name]["aligned"] = bool(np.isfinite(sd))
            if np.isfinite(sd):
                figures[runs[number].name] |= {
                    "shared_ions": int(shared),
                    "shift_seconds": shifts.round(1).tolist(),
                    "alignment_sd_seconds": round(float(sd), 2),
                }
    return expected, sd_seconds, figures


def _heavy_lag(own_seconds: np.ndarray, ions: pd.DataFrame) -> tuple[float, float]:
    """How much later heavy forms elute (deuterium makes it negative) and how that scatters, or zeros."""
    light = ions[ions["twin_da"] > 0]
    lags = own_seconds[light["twin"]] - own_seconds[light.index]
    lags = lags[np.isfinite(lags)]
    return (float(np.median(lags)), robust_sd(lags - np.median(lags))) if len(lags) >= 3 else (0.0, 0.0)
