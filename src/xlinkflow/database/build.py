"""From proteins to a database folder: decoys, digest, forms and the fragment index."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from xlinkflow.chemistry.linkers import mistaken_mass
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.alphabet import Alphabet
from xlinkflow.database.decoys import with_decoys
from xlinkflow.database.digest import digest
from xlinkflow.database.forms import FormMaker, Forms
from xlinkflow.database.index import BLOCK_SIZE, index_blocks
from xlinkflow.database.layout import BINS, ENTRIES, PROTEINS, database_key, write_manifest
from xlinkflow.database.link_sites import link_sites
from xlinkflow.database.size import check_size
from xlinkflow.errors import InputError
from xlinkflow.records import StepRecord


def build_database(
    proteins: pd.DataFrame,
    chemistry: Chemistry,
    folder: Path,
    memory_mb: int | None = None,
    *,
    block_size: int = BLOCK_SIZE,
) -> StepRecord:
    """Build the database of a FASTA table in `folder`, which is replaced once the new one is whole."""
    check_size(proteins["sequence"].tolist(), chemistry, memory_mb)
    partial = folder.with_name(f".{folder.name}.{os.getpid()}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    try:
        record = _write(proteins, chemistry, partial, min(block_size, BLOCK_SIZE))
        shutil.rmtree(folder, ignore_errors=True)
        partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    return record


def _linkable_peptides(forms: Forms, proteins: int) -> np.ndarray:
    """Distinct linkable target peptides by protein; a shared one counts for the first that holds it."""
    records = forms.records[: forms.linkable]
    plain = (records["variable_modifications"] == 0) & ~records["decoy"] & (records["label"] == records["label"][0])
    return np.bincount(records["protein"][plain], minlength=proteins)


def _write(proteins: pd.DataFrame, chemistry: Chemistry, folder: Path, block_size: int) -> StepRecord:
    alphabet = Alphabet(chemistry)
    sites = link_sites(chemistry, alphabet)
    text = with_decoys(proteins["sequence"], chemistry.decoy_enzyme or chemistry.enzyme)
    peptides = digest(text, chemistry)
    forms = FormMaker(text, peptides, alphabet.tables, sites, chemistry.max_variable).make()
    if not forms.linkable:
        raise InputError(
            f"no peptide of the {len(proteins)} proteins can take {' or '.join(x.name for x in chemistry.linkers)}. "
            "Check the FASTA files and the linker's sites, and allow at least one missed cleavage"
        )

    arrays = {
        "masses": forms.masses,
        "forms": forms.records,
        "codes": forms.codes,
        "occurrence_offsets": peptides.offsets,
        "occurrence_proteins": peptides.proteins,
        "occurrence_starts": peptides.starts,
        "occurrence_borders": peptides.borders,
    }
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    linkable_peptides = _linkable_peptides(forms, len(proteins))
    table = proteins.assign(decoy_sequence=text.decoy_sequences(), linkable_peptides=linkable_peptides)
    table.to_parquet(folder / PROTEINS, index=False)

    block_starts = [0]
    leaves_stubs = any(linker.stubs for linker in chemistry.linkers)
    with (folder / BINS).open("wb") as bins, (folder / ENTRIES).open("wb") as entries:
        for block in index_blocks(forms, alphabet.tables, leaves_stubs, block_size):
            bins.write(block.bins.data)
            entries.write(block.entries.data)
            block_starts.append(block_starts[-1] + len(block.entries))

    figures = {
        "proteins": len(proteins),
        "peptides": len(peptides.offsets) - 1,
        "modified_peptides": len(forms.masses),
        "linkable_peptides": forms.linkable,
        "indexed_fragments": block_starts[-1],
        "proteins_with_unknown_residues": int(proteins["sequence"].str.contains("[BXZ]").sum()),
    }
    warnings = [f"A fixed modification keeps {site} from linking." for site in sites.blocked]
    warnings += filter(None, map(mistaken_mass, chemistry.linkers))
    if unknown := figures["proteins_with_unknown_residues"]:
        warnings.append(f"{unknown} proteins hold B, X or Z. Peptides with these have no mass and were not searched.")
    write_manifest(
        folder,
        chemistry,
        key=database_key(proteins, chemistry),
        linkable=forms.linkable,
        block_size=block_size,
        block_starts=block_starts,
    )
    return StepRecord("database", chemistry.enzyme.name, figures=figures, warnings=warnings)
