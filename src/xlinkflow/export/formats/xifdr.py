"""xiFDR's CSV input: every CSM, unfiltered and with decoys, in columns for its Java and its Python version."""

from pathlib import Path

import pandas as pd

from xlinkflow.analysis import Analysis
from xlinkflow.cells import modified_peptides, scan_numbers
from xlinkflow.records import StepRecord
from xlinkflow.validate.tsv import write_tsv

_OF_A_CSM = ("csm_id", "run", "charge", "score", "linker", "linker_mass", "link_class")
_OF_AN_END = ("peptide", "mods", "site", "decoy", "proteins", "starts", "fragments")
_PYTHON_NAMES = {
    "sequence_p{}": "peptide{}",
    "link_pos_p{}": "peptide link {}",
    "decoy_p{}": "is decoy {}",
    "protein_p{}": "accession{}",
    "start_pos_p{}": "peptide position {}",
}


def write(analysis: Analysis, folder: Path) -> StepRecord:
    ends = [f"{name}_{side}" for name in _OF_AN_END for side in "ab"]
    csms = analysis.results.csms
    # Wrong links of a peptide with its own copy are TT or DD. xiFDR would let their DDs cancel other links' TDs.
    apart = csms["same_peptide"]
    csms = csms.only([*_OF_A_CSM, *ends]).assign(scan=scan_numbers(csms))
    write_tsv(map(_columns, csms[~apart].parts()), folder / "xifdr.csv", delimiter=",")
    write_tsv(map(_columns, csms[apart].parts()), folder / "same_peptide.csv", delimiter=",")
    return StepRecord("xifdr", figures={"csms": int((~apart).sum()), "same_peptide": int(apart.sum())})


def _columns(csms: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"psmid": csms["csm_id"], "run": csms["run"], "scan": csms["scan"]})
    for number, side in enumerate("ab", 1):
        proteins, decoy = csms[f"proteins_{side}"], csms[f"decoy_{side}"]
        table[f"peptide{number}"] = modified_peptides(csms, side, "({:.4f})")
        # Otherwise xiFDR guesses the length from the modified sequence.
        table[f"peptide length {number}"] = csms[f"peptide_{side}"].str.len()
        table[f"peptide link {number}"] = csms[f"site_{side}"]
        table[f"is decoy {number}"] = decoy.map({True: "true", False: "false"})
        table[f"accession{number}"] = proteins.mask(decoy, "REV_" + proteins.str.replace(";", ";REV_"))
        table[f"peptide position {number}"] = csms[f"starts_{side}"]
        table[f"peptide{number} fragments"] = csms[f"fragments_{side}"]
    table["precursor charge"] = csms["charge"]
    table["score"] = csms["score"]
    table["crosslinker"] = csms["linker"]
    table["crossLinkerModMass"] = csms["linker_mass"]
    copies = {name.format(n): table[java.format(n)] for n in (1, 2) for name, java in _PYTHON_NAMES.items()}
    return table.assign(**copies, charge=csms["charge"], fdr_group=csms["link_class"])
