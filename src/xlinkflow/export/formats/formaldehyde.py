"""Formaldehyde links in the columns A to S of the Formaldehyde XL Analyzer's manual."""

from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.chemistry.masses import PROTON
from xlinkflow.lazy import LazyTable
from xlinkflow.records import StepRecord
from xlinkflow.spectra.store import SpectrumStore
from xlinkflow.validate.tsv import write_tsv

_FIRST_CODE_BY_NOMINAL_MASS = {24: 0, 12: 3}
_LARGEST_CODED_ISOTOPE_ERROR = 2


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """The accepted CSMs, sorted by column Q as the manual recommends."""
    linkers = [
        linker.name
        for linker in analysis.chemistry.linkers
        if not linker.localised and round(linker.mass) in _FIRST_CODE_BY_NOMINAL_MASS
    ]
    if not linkers:
        return StepRecord("formaldehyde", skipped="the study has no formaldehyde linker")
    csms = analysis.results.csms
    csms = csms[csms["accepted"] & csms["linker"].isin(linkers)]
    weaker = np.minimum(csms["fragments_a"], csms["fragments_b"])
    csms = csms.assign(weaker=weaker, event=_ms2_events(csms, analysis)).take(np.argsort(-weaker, kind="stable"))
    write_tsv((_columns(part, analysis) for part in csms.parts()), folder / "formaldehyde.tsv")
    uncoded = ~csms["isotope_error"].between(0, _LARGEST_CODED_ISOTOPE_ERROR)
    return StepRecord("formaldehyde", figures={"csms": len(csms), "without_link_code": int(uncoded.sum())})


def _columns(csms: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    names = analysis.proteins["name"]
    first_code = csms["linker_mass"].round().map(_FIRST_CODE_BY_NOMINAL_MASS)
    coded = csms["isotope_error"].between(0, _LARGEST_CODED_ISOTOPE_ERROR)
    residues = csms["peptide_a"].str.len() + csms["peptide_b"].str.len()
    return pd.DataFrame(
        {
            "A_protein_1": [";".join(names[cell.split(";")]) for cell in csms["proteins_a"]],
            "B_protein_2": [";".join(names[cell.split(";")]) for cell in csms["proteins_b"]],
            "C_fragments_per_residue": ((csms["fragments_a"] + csms["fragments_b"]) / residues).round(3),
            "D_fragments_1": csms["fragments_a"],
            "E_fragments_2": csms["fragments_b"],
            "F_first_residue_1": csms["starts_a"],
            "G_first_residue_2": csms["starts_b"],
            "H_precursor_ppm": csms["precursor_ppm"].round(3),
            "I_peptide_1": csms["peptide_a"],
            "J_peptide_2": csms["peptide_b"],
            "K_link_code": (first_code + csms["isotope_error"]).where(coded).astype("Int64"),
            "L_precursor_mass": ((csms["file_precursor_mz"] - PROTON) * csms["charge"]).round(5),
            "M_precursor_mz": csms["file_precursor_mz"].round(5),
            "N_charge": csms["charge"],
            "O_rt_seconds": csms["rt_seconds"],
            "P_ms2_event": csms["event"],
            "Q_fragments_weaker": csms["weaker"],
            "R_fragment_ppm_mean": csms["fragment_ppm_mean"].round(3),
            "S_fragment_ppm_sd": csms["fragment_ppm_sd"].round(3),
            **{name: csms[name] for name in ("run", "grade", "linker_mass", "isotope_error", "q_value")},
        }
    )


def _ms2_events(csms: LazyTable, analysis: Analysis) -> pd.Series:
    """Each spectrum's number among the MS2 scans of its file, from 1."""
    events = pd.Series(0, index=csms.index)
    for run, indices in csms["spectrum_index"].groupby(csms["run"]):
        scans = SpectrumStore(analysis.runs[str(run)].store).scans
        ms2_indices = scans.loc[scans["ms_level"] == 2, "spectrum_index"]
        events.loc[indices.index] = np.searchsorted(ms2_indices, indices) + 1
    return events
