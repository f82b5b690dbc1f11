"""Percolator's input, one file for self and one for between links."""

import re
from pathlib import Path

import numpy as np

from xlinkflow.analysis import Analysis
from xlinkflow.cells import rows, with_masses
from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.search.columns import FEATURES


def write(analysis: Analysis, folder: Path) -> StepRecord:
    csms = analysis.results.csms
    counts = {}
    for link_class in ("self", "between"):
        chosen = csms[csms["link_class"] == link_class]
        _write_pin(chosen, folder / f"{link_class}.pin")
        counts[link_class] = len(chosen)
    return StepRecord("pin", figures=counts)


def _write_pin(csms: LazyTable, path: Path) -> None:
    names = list(dict.fromkeys(["search_score", *FEATURES]))
    features = (values for part in csms.only(names).parts() for values in np.nan_to_num(part.to_numpy(float)))
    numbers = "\t".join(["%.6g"] * len(names))
    columns = "csm_id decoy peptide_a peptide_b mods_a mods_b site_a site_b proteins_a proteins_b decoy_a decoy_b"
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(["SpecId", "Label", "ScanNr", *names, "Peptide", "Proteins"]) + "\n")
        for csm, values in zip(rows(csms, columns), features, strict=True):
            a = f"{with_masses(csm.peptide_a, csm.mods_a, '[{:.4f}]')}({csm.site_a})"
            b = f"{with_masses(csm.peptide_b, csm.mods_b, '[{:.4f}]')}({csm.site_b})"
            proteins = dict.fromkeys(_proteins(csm.proteins_a, csm.decoy_a) + _proteins(csm.proteins_b, csm.decoy_b))
            # The label cannot tell TD from DD, so the id does. Scan numbers repeat between runs; csm_id does not.
            identity = [f"{csm.decoy}_{csm.csm_id}", "1" if csm.decoy == "TT" else "-1", str(csm.csm_id)]
            file.write("\t".join([*identity, numbers % tuple(values), f"-.{a}--{b}.-", *proteins]) + "\n")


def _proteins(cell: str, decoy: bool) -> list[str]:
    """The format has no quoting, so a name that a spreadsheet would take for a formula gets a `_` before it."""
    return [re.sub(r'^(?=[=+\-@"])|\s', "_", ("decoy_" if decoy else "") + one) for one in cell.split(";")]
