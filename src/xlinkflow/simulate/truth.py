"""What each simulated MS2 scan really holds."""

import numpy as np
import pandas as pd

from xlinkflow.chemistry.linkers import Linker
from xlinkflow.simulate.acquisition import Acquisition
from xlinkflow.simulate.proteome import Proteome, accession

FINDABLE_CROSSLINKS = ("self_link", "between_link")


def describe_molecules(molecules: pd.DataFrame, proteome: Proteome, linkers: list[Linker]) -> pd.DataFrame:
    """In the result tables' terms: 1-based starts and sites, 0 for none. An unlisted protein has no accession."""
    names = np.array([*(linker.name for linker in linkers), ""])
    described = molecules[["kind", "linker_mass", "mass"]].round(6).assign(linker=names[molecules["linker"]])
    for side in "ab":
        peptide, site, oxidised = (molecules[f"{name}_{side}"].to_numpy() for name in ("peptide", "site", "oxidised"))
        exists = peptide >= 0
        start = proteome.start[np.where(exists, peptide, molecules["peptide_a"])]
        stop, protein = np.where(exists, proteome.stop[peptide], start), proteome.protein_of(start)
        listed = exists & (protein < proteome.listed)
        described[f"peptide_{side}"] = [proteome.text[i:j] for i, j in zip(start, stop, strict=True)]
        described[f"proteins_{side}"] = np.where(listed, [accession(number) for number in protein], "")
        described[f"start_{side}"] = np.where(listed, start - proteome.protein_offsets[protein] + 1, 0)
        described[f"site_{side}"] = np.where(site >= 0, site - start + 1, 0)
        described[f"oxidised_{side}"] = np.where(oxidised >= 0, oxidised - start + 1, 0)
    return described


def run_truth(name: str, run: Acquisition, described: pd.DataFrame) -> pd.DataFrame:
    ms2 = run.scans[run.scans["ms_level"] == 2].reset_index(drop=True)
    ions = run.ions.iloc[ms2["ion"].to_numpy()].reset_index(drop=True)
    scans = pd.DataFrame({"run": name, "spectrum_index": ms2["spectrum_index"], "charge": ions["charge"]})
    scans = scans.assign(isotope_error=ms2["isotope_error"], chimeric=ms2["co_isolated"] >= 0)
    return scans.join(described.iloc[ions["molecule"].to_numpy()].reset_index(drop=True))
