"""The long table that MSstats' dataProcess takes, with each residue pair as a protein."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow import lazy
from xlinkflow.analysis import Analysis
from xlinkflow.quantify.files import TYPED
from xlinkflow.quantify.ions import NAMING
from xlinkflow.records import StepRecord
from xlinkflow.validate.tsv import write_tsv

_OF_A_RUN = ["run", "condition", "fraction", "unit"]
_OF_AN_ION = ["ion", "fraction", "residue_pair_id", "proforma", "charge"]


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """Areas are as measured, since MSstats normalises. It wants a row for every ion and run of a fraction."""
    path = analysis.folder / TYPED / "ions.parquet"
    if not path.exists() or not (lazy.LazyTable.open(path)["residue_pair_id"] > 0).any():
        return StepRecord("msstats", skipped="no link has an MS1 intensity")
    runs = pd.read_parquet(path, columns=_OF_A_RUN).drop_duplicates("run").sort_values("unit", kind="stable")
    ions = pd.read_parquet(path, columns=[*_OF_AN_ION, "run", "area"], filters=[("residue_pair_id", ">", 0)])
    pairs = analysis.results.residue_pairs
    links = pairs[pairs["accepted"]][["residue_pair_id", *NAMING]].set_index("residue_pair_id")
    a, b = (links[f"proteins_{side}"] + "(" + links[f"positions_{side}"] + ")" for side in "ab")
    names, fractions = a + "-" + b, pd.Index(sorted(ions["fraction"].unique()))
    described = ions.drop_duplicates(["ion", "fraction"])[_OF_AN_ION]
    parts = (_columns(rows, names, fractions) for rows in _in_every_run(described, runs, ions))
    write_tsv(parts, folder / "msstats.csv", delimiter=",")
    runs_of_fraction = runs["fraction"].astype("str").value_counts()
    return StepRecord("msstats", figures={"rows": int(described["fraction"].astype("str").map(runs_of_fraction).sum())})


def _in_every_run(described: pd.DataFrame, runs: pd.DataFrame, ions: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Some ions at a time. Both tables of ions are in the order of `ion`."""
    at_once = max(lazy.PART_ROWS // len(runs), 1)
    for start in range(0, len(described), at_once):
        some = described.iloc[start : start + at_once]
        first, stop = ions["ion"].searchsorted([some["ion"].min(), some["ion"].max() + 1])
        areas = ions.iloc[first:stop][["ion", "run", "area"]]
        yield some.merge(runs, on="fraction").merge(areas, how="left", on=["ion", "run"])


def _columns(rows: pd.DataFrame, names: pd.Series, fractions: pd.Index) -> pd.DataFrame:
    # One ProForma string can be several ions: by FAIMS voltage, or a twin that only its partner identified.
    table = {
        "ProteinName": rows["residue_pair_id"].map(names),
        "PeptideSequence": rows["proforma"].astype("str") + "_" + rows["ion"].astype("str"),
        "PrecursorCharge": rows["charge"],
        "FragmentIon": "NA",
        "ProductCharge": "NA",
        "IsotopeLabelType": "L",
        "Condition": rows["condition"].astype("str").replace("", "unknown"),
        "BioReplicate": rows["unit"] + 1,
        "Run": rows["run"].astype("str"),
        "Fraction": fractions.get_indexer(pd.Index(rows["fraction"].astype("str"))) + 1,
        "Intensity": np.round(rows["area"], 2),
    }
    return pd.DataFrame(table)
