"""What the sample sheet says about which runs belong together."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlinkflow.study.samples import Run


def design_of(runs: Sequence[Run]) -> pd.DataFrame:
    """For each run: run, sample, condition, fraction, and `unit`, the number of its biological replicate.

    Runs are one unit if they share the sample, or the condition and the replicate. In doubt they are, since technical
    replicates taken for biological ones make noise significant.
    """
    rows = [(run.name, run.sample or run.name, run.condition, run.fraction, run.replicate) for run in runs]
    design = pd.DataFrame(rows, columns=["run", "sample", "condition", "fraction", "replicate"], dtype="str")
    # SDRF's second technical replicate of the first biological one is 1.2.
    replicate = design["replicate"].map(lambda text: re.sub(r"^(\d+)\.\d+$", r"\1", text))
    is_lone_fraction = (design["fraction"].nunique() > 1) & (design["sample"] == design["run"])
    label = ("replicate " + replicate).where(replicate != "", ("sample " + design["sample"]).mask(is_lone_fraction, ""))
    unit = design.groupby([design["condition"], label], sort=False).ngroup()
    for _ in range(len(design)):
        joined = unit.groupby([design["condition"], design["sample"]]).transform("min").groupby(unit).transform("min")
        if joined.equals(unit):
            break
        unit = joined
    return design.assign(unit=pd.factorize(unit)[0])


def combine_runs(values: np.ndarray, design: pd.DataFrame, by: str) -> np.ndarray:
    """From log2 values by run to those by sample or unit: repeated runs are averaged, and fractions summed."""
    groups = pd.factorize(design[by])[0]
    means = pd.DataFrame(values.T).groupby([groups, design["fraction"].to_numpy()]).mean()
    return np.log2((2**means).groupby(level=0).sum(min_count=1).to_numpy(float).T)
