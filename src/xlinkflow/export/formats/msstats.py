"""The long table that MSstats' dataProcess takes, with each residue pair as a protein."""

from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.records import StepRecord
from xlinkflow.validate.tsv import write_tsv


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """Areas are as measured, since MSstats normalises. It wants a row for every ion and run of a fraction."""
    ions = analysis.quantities.ions if analysis.quantities else pd.DataFrame({"residue_pair_id": []})
    if not (ions["residue_pair_id"] > 0).any():
        return StepRecord("msstats", skipped="no link has an MS1 intensity")
    runs = ions.drop_duplicates("run").sort_values("unit", kind="stable")[["run", "condition", "fraction", "unit"]]
    ions = ions[ions["residue_pair_id"] > 0]
    described = ions.drop_duplicates(["ion", "fraction"]).drop(columns=["run", "condition", "unit", "area"])
    rows = described.merge(runs, on="fraction").merge(ions[["ion", "run", "area"]], how="left", on=["ion", "run"])
    links = analysis.results.residue_pairs.set_index("residue_pair_id")
    a, b = (links[f"proteins_{side}"] + "(" + links[f"positions_{side}"] + ")" for side in "ab")
    # One ProForma string can be several ions: by FAIMS voltage, or a twin that only its partner identified.
    table = {
        "ProteinName": rows["residue_pair_id"].map(a + "-" + b),
        "PeptideSequence": rows["proforma"].astype("str") + "_" + rows["ion"].astype("str"),
        "PrecursorCharge": rows["charge"],
        "FragmentIon": "NA",
        "ProductCharge": "NA",
        "IsotopeLabelType": "L",
        "Condition": rows["condition"].astype("str").replace("", "unknown"),
        "BioReplicate": rows["unit"] + 1,
        "Run": rows["run"].astype("str"),
        "Fraction": pd.factorize(rows["fraction"], sort=True)[0] + 1,
        "Intensity": np.round(rows["area"], 2),
    }
    write_tsv(pd.DataFrame(table), folder / "msstats.csv", delimiter=",")
    return StepRecord("msstats", figures={"rows": len(rows)})
