"""What `assets/changes.js` draws: the comparisons, and each link's amounts and elution traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.quantify.files import TRACES_FILE
from xlinkflow.quantify.results import CHANGED_Q_VALUE
from xlinkflow.quantify.traces import read_traces
from xlinkflow.report.charts import CONDITION_COLOURS
from xlinkflow.report.selection import Selection

MAX_VALUES, MAX_TRACES = 500_000, 30_000
_COMPARED = ["log2_fold_change", "q_value", "corrected_log2_fold_change", "corrected_q_value"]


def change_data(analysis: Analysis, chosen: Selection) -> dict[str, Any] | None:
    """Lists follow the rows of `chosen`. Those of amounts may end early. None if there is nothing to compare."""
    if not (tables := analysis.quantities):
        return None
    cells = tables.quantities[tables.quantities["level"] == "residue_pair"]
    samples = cells.drop_duplicates("sample")[["sample", "condition"]]
    ratios = tables.ratios[tables.ratios["level"] == "residue_pair"]
    if not len(samples) or (len(samples) == 1 and ratios.empty):
        return None
    conditions = list(dict.fromkeys(samples["condition"]))
    colours = {name: CONDITION_COLOURS[number % len(CONDITION_COLOURS)] for number, name in enumerate(conditions)}
    samples = samples.sort_values("condition", key=lambda names: names.map(conditions.index), kind="stable")
    names, links = samples["sample"].tolist(), chosen.links["residue_pair_id"]

    def by_sample(table: pd.DataFrame, column: str) -> list[Any]:
        wide = table.pivot(index="id", columns="sample", values=column)
        return _numbers(wide.reindex(index=links.head(MAX_VALUES // len(names)), columns=names))

    return {
        "limit": CHANGED_Q_VALUE,
        "conditions": [{"name": name, "colour": colour} for name, colour in colours.items() if name],
        "samples": [{"name": name, "colour": colours[condition]} for name, condition in samples.to_numpy()],
        "intensities": by_sample(cells, "intensity") if cells["intensity"].notna().any() else None,
        "spectra": by_sample(cells, "spectra"),
        "ratios": by_sample(ratios, "log2_light_to_heavy") if len(ratios) else None,
        "comparisons": [
            _comparison(rows, chosen) for _, rows in tables.comparisons.groupby(["condition", "reference"], sort=False)
        ],
        "traces": _traces(analysis, tables.ions, links, names),
    }


def _numbers(values: pd.Series | pd.DataFrame) -> list[Any]:
    """Four significant digits. JSON has no NaN."""
    exact = values.to_numpy(float)
    rounded = np.reshape([float(f"{value:.4g}") for value in exact.ravel().tolist()], exact.shape)
    return list(np.where(np.isfinite(exact), rounded, np.array(None)).tolist())


def _comparison(rows: pd.DataFrame, chosen: Selection) -> dict[str, Any]:
    def described(level: str, key: str, wanted: pd.Series) -> dict[str, Any]:
        table = rows[rows["level"] == level].set_index(key).reindex(wanted)
        return {name: _numbers(table[name]) for name in _COMPARED} | {"seen_in": table["seen_in"].fillna("").tolist()}

    proteins = rows.loc[rows["level"] == "protein", "proteins_a"]
    return {
        "condition": rows["condition"].iloc[0],
        "reference": rows["reference"].iloc[0],
        "links": described("residue_pair", "id", chosen.links["residue_pair_id"]),
        "ppis": described("ppi", "id", chosen.ppis["ppi_id"]),
        "proteins": described("protein", "proteins_a", proteins) | {"accession": proteins.tolist()},
    }


def _traces(analysis: Analysis, ions: pd.DataFrame, links: pd.Series, samples: Sequence[str]) -> list[Any]:
    """For each link, the ion that most runs show, in percent of its highest point after normalisation."""
    if ions.empty:
        return []
    ions = ions.astype({"run": "str", "sample": "str"})
    runs = ions.assign(factor=ions["intensity"] / ions["area"]).groupby("run")[["sample", "factor"]].first()
    links = links.head(MAX_TRACES // len(runs))
    ions = ions[ions["residue_pair_id"].isin(links)]
    ranked = ions.join(ions.groupby("ion")["intensity"].agg(["size", "sum"]), on="ion").sort_values(["size", "sum"])
    best = ranked.drop_duplicates("residue_pair_id", keep="last").set_index("ion")

    traces = read_traces(analysis.folder / TRACES_FILE, best.index.to_numpy()).join(runs, on="run", how="inner")
    traces = traces.merge(ions[["ion", "run", "seconds", "evidence"]], "left", ["ion", "run"], suffixes=("", "_used"))
    traces = traces.assign(
        off=(traces["seconds"] - traces["seconds_used"]).abs(), evidence=traces["evidence"].astype("str")
    )
    traces = traces.sort_values("off", kind="stable").drop_duplicates(["ion", "run"]).sort_index()
    numbers, of_link = {name: number for number, name in enumerate(samples)}, {}
    for ion, rows in traces.groupby("ion"):
        heights = np.stack(rows["trace"].tolist()) * rows["factor"].to_numpy()[:, None]
        percent = np.rint(100 * heights / max(heights.max(), 1e-30)).astype(int).tolist()
        described = zip(
            rows["run"],
            rows["sample"],
            rows["evidence"].fillna(""),
            rows["seconds"],
            rows["half_seconds"],
            percent,
            strict=True,
        )
        of_link[best["residue_pair_id"][ion]] = {
            "ion": f"m/z {best['mz'][ion]:.4f}, {best['charge'][ion]}+",
            "runs": [
                [run, numbers[sample], evidence, round(at), round(half, 1), points]
                for run, sample, evidence, at, half, points in described
            ],
        }
    return [of_link.get(link) for link in links]
