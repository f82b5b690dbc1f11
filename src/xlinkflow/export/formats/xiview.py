"""xiVIEW's CSV without peak lists, and the sequences that it needs beside it."""

from pathlib import Path

import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import modified_peptides
from xlinkflow.records import StepRecord
from xlinkflow.validate.tsv import write_tsv

_OF_A_CSM = ("score", "charge", "linker_mass", "precursor_mz", "calculated_mz", "q_value", "run", "spectrum_index")
_OF_AN_END = ("peptide", "mods", "starts", "site", "proteins")


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """The CSMs behind the accepted residue pairs, so that xiVIEW draws exactly those links."""
    links, csms = analysis.results.residue_pairs, analysis.reported_csms
    csms = csms[csms["residue_pair_id"].isin(links["residue_pair_id"][links["accepted"]])]
    csms = csms.only([*_OF_A_CSM, *(f"{name}_{side}" for name in _OF_AN_END for side in "ab")])
    write_tsv(map(_columns, csms.parts()), folder / "xiview.csv", delimiter=",")
    accessions = sorted({one for side in "ab" for cell in csms[f"proteins_{side}"].unique() for one in cell.split(";")})
    entries = (f">{one}\n{sequence}\n" for one, sequence in analysis.proteins.loc[accessions, "sequence"].items())
    (folder / "proteins.fasta").write_text("".join(entries), encoding="utf-8")
    return StepRecord("xiview", figures={"csms": len(csms)})


def _columns(csms: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(index=csms.index)
    for number, side in enumerate("ab", 1):
        table[f"PepSeq{number}"] = modified_peptides(csms, side, "({:.4f})")
        table[f"PepPos{number}"] = csms[f"starts_{side}"]
        table[f"LinkPos{number}"] = csms[f"site_{side}"]
        table[f"Protein{number}"] = csms[f"proteins_{side}"]
        table[f"Decoy{number}"] = "false"
    return table.assign(
        Score=csms["score"],
        Charge=csms["charge"],
        CrossLinkerModMass=csms["linker_mass"],
        ExpMz=csms["precursor_mz"],
        CalcMz=csms["calculated_mz"],
        meta_q_value=csms["q_value"],
        meta_run=csms["run"],
        meta_spectrum_index=csms["spectrum_index"],
    )
