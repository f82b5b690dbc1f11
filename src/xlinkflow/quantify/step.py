"""The quantify step."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.preprocess.applicability import skip_reason
from xlinkflow.preprocess.files import RunFiles
from xlinkflow.quantify.design import design_of
from xlinkflow.quantify.estimate.normalisation import loading
from xlinkflow.quantify.files import TRACES_FILE
from xlinkflow.quantify.ions import LEVELS, accepted_matches
from xlinkflow.quantify.results import CHANGED_Q_VALUE, Quantities, write_quantities
from xlinkflow.quantify.tables import COMPARISON_COLUMNS, QUANTITY_COLUMNS, RATIO_COLUMNS, Amounts, spectral_counts
from xlinkflow.quantify.traces import trace_writer, write_traces
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.study.samples import Run
from xlinkflow.study.sections.quantify import Quantify
from xlinkflow.validate.results import LazyResults

if TYPE_CHECKING:
    from xlinkflow.quantify.measure.study import Measurement

_OF_AN_ION = ["kind", "proforma", "charge", "mz", "faims_volts", "twin_da", *(f"{level}_id" for level in LEVELS)]
_OF_A_RUN = ["run", "sample", "condition", "fraction", "unit"]
_MEASURED = ["area", "intensity", "seconds", "evidence", "transfer_q_value"]


def quantify(
    results: LazyResults,
    runs: Sequence[Run],
    files: Mapping[str, RunFiles],
    folder: Path,
    settings: Quantify,
    tolerance_ppm: float,
    chemistry: Chemistry,
) -> StepRecord:
    """Reads the store and the features of each run's `files`, and writes the tables into the result folder."""
    record, design = StepRecord("quantify", "ms1"), design_of(runs)
    matches, names = accepted_matches(results, chemistry)
    reasons = {run.name: skip_reason("features", SpectrumStore(files[run.name].store).scans) for run in runs}
    usable = [run for run in runs if not reasons[run.name]]
    if not usable:
        record.skipped = "; ".join(sorted(set(map(str, reasons.values()))))
    elif not matches["run"].isin([run.name for run in usable]).any():
        record.skipped = "no run with MS1 scans has an accepted match"
    elif len(usable) < len(runs):
        name, reason = next((name, reason) for name, reason in reasons.items() if reason)
        record.warnings.append(f"{len(runs) - len(usable)} runs are not quantified, such as {name}: {reason}")

    counts = spectral_counts(names, matches, design)
    tables = Quantities(
        counts.assign(intensity=np.nan, evidence="", ions=0)[QUANTITY_COLUMNS],
        *(
            pd.DataFrame(columns=each)
            for each in (COMPARISON_COLUMNS, RATIO_COLUMNS, ["ion", *_OF_AN_ION, *_OF_A_RUN, *_MEASURED])
        ),
    )
    with trace_writer(folder / TRACES_FILE) as writer:
        if not record.skipped:
            from xlinkflow.quantify.measure.study import measure  # numba is slow to import

            measured = measure(matches, usable, files, settings, tolerance_ppm, partial(write_traces, writer))
            design = design[design["run"].isin([run.name for run in usable])].reset_index(drop=True)
            reference = settings.reference or next((run.condition for run in runs if run.condition), "")
            tables = _tables(measured, names, counts, design, settings, reference, record)
    write_quantities(tables, folder)
    return record


def _tables(
    measured: "Measurement",
    names: dict[str, pd.DataFrame],
    counts: pd.DataFrame,
    design: pd.DataFrame,
    settings: Quantify,
    reference: str,
    record: StepRecord,
) -> Quantities:
    record.figures = measured.figures
    values = np.log2(measured.areas)
    values -= _offsets(values, measured.ions, design, settings, record)
    amounts = Amounts(names, measured.ions, values, measured.identified, design, settings)
    quantities = counts.merge(amounts.quantities(), how="left", on=["level", "id", "sample"])
    quantities = quantities.fillna({"evidence": "", "ions": 0}).astype({"ions": int})[QUANTITY_COLUMNS]
    comparisons = amounts.comparisons(reference)
    if reference and reference not in set(design["condition"]):
        record.warnings.append(f"No run of '{reference}' is quantified, so nothing is compared. Set quantify.reference")

    ion, run = np.nonzero(np.isfinite(values))
    as_codes = dict.fromkeys(("kind", "proforma", "run", "sample", "condition", "fraction"), "category")
    parts = measured.ions[_OF_AN_ION].reset_index(names="ion"), design[_OF_A_RUN]
    ions = pd.concat(
        [
            part.astype({name: kind for name, kind in as_codes.items() if name in part})
            .iloc[rows]
            .reset_index(drop=True)
            for part, rows in zip(parts, (ion, run), strict=True)
        ],
        axis=1,
    ).assign(
        area=measured.areas[ion, run],
        intensity=np.exp2(values[ion, run]),
        seconds=measured.seconds[ion, run],
        evidence=pd.Categorical.from_codes(measured.identified[ion, run].astype(int), pd.Index(["transferred", "ms2"])),
        transfer_q_value=measured.transfer_q_values[ion, run],
    )
    tables = Quantities(quantities, comparisons, amounts.ratios(), ions)
    _describe(tables, design, settings, record)
    return tables


def _offsets(
    values: np.ndarray, ions: pd.DataFrame, design: pd.DataFrame, settings: Quantify, record: StepRecord
) -> np.ndarray:
    """Each run's loading in log2, against the other runs of its fraction."""
    offsets = np.zeros(len(design))
    rows = ((ions["kind"] == "linear") | (settings.normalise == "all")).to_numpy()
    for runs in design.groupby("fraction").indices.values():
        if len(runs) > 1 and settings.normalise != "none":
            offsets[runs] = loading(values[rows][:, runs])
    if len(lone := design["run"][np.isnan(offsets)]):
        record.warnings.append(
            f"{len(lone)} runs, such as {lone.iloc[0]}, share too few ions with the others to be normalised. "
            "Their changes include the difference in loading"
        )
    for run, offset in zip(design["run"], np.nan_to_num(offsets), strict=True):
        record.figures["runs"][run]["log2_loading"] = round(float(offset), 3)
    return np.nan_to_num(offsets)


def _describe(tables: Quantities, design: pd.DataFrame, settings: Quantify, record: StepRecord) -> None:
    links, compared = (table[table["level"] == "residue_pair"] for table in tables[:2])
    record.figures |= {
        "values": len(links),
        "values_by_ms2": int((links["evidence"] == "ms2").sum()),
        "values_by_transfer": int((links["evidence"] == "transferred").sum()),
        "values_without_shared_ion": int(((links["ions"] > 0) & links["intensity"].isna()).sum()),
        "labelled_pairs": int(tables.ratios["log2_light_to_heavy"].count()),
        "comparisons": [
            {
                "condition": condition,
                "reference": reference,
                "tested": int(rows["q_value"].count()),
                "changed": int((rows["q_value"] <= CHANGED_Q_VALUE).sum()),
                "only_in_condition": int((rows["seen_in"] == "condition").sum()),
                "only_in_reference": int((rows["seen_in"] == "reference").sum()),
            }
            for (condition, reference), rows in compared.groupby(["condition", "reference"], sort=False)
        ],
    }
    # Runs that are no conditions or replicates of each other need not be alike.
    is_designed = design["condition"].any()
    if is_designed and (lone := [run for run, own in record.figures["runs"].items() if own.get("aligned") is False]):
        record.warnings.append(
            f"{len(lone)} runs, such as {lone[0]}, share too few ions with the others to be aligned. "
            "Nothing is transferred to them, so a link that they lack may only not have been fragmented"
        )
    if len(compared) and compared["q_value"].isna().all() and compared["log2_fold_change"].notna().any():
        record.warnings.append(
            "Changes have no q-values: that takes two biological replicates of each condition. "
            "In the sample sheet these differ in `sample`, and in `replicate` if it is given"
        )
    if settings.light and tables.ratios.empty:
        record.warnings.append("quantify.light and quantify.heavy are set, but the study has no labelled pairs")
