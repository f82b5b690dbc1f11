"""Gene names, protein names and linked residues beside the accessions of the result tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xlinkflow.validate.files import FILTERED


def protein_labels(proteins: pd.DataFrame) -> pd.DataFrame:
    """`genes` and `protein_names` from the FASTA descriptions, to which UniProt appends its fields from OS= on."""
    description = proteins["description"].astype("str")
    labels = {
        "genes": description.str.extract(r"(?:^| )GN=(\S+)")[0].fillna(""),
        "protein_names": description.str.replace(r"(?:^| )(?:OS|GN)=.*", "", regex=True),
    }
    return pd.DataFrame({name: texts.astype("str").str.replace(";", ",") for name, texts in labels.items()})


def naming(proteins: pd.DataFrame) -> Callable[[str, pd.DataFrame], pd.DataFrame]:
    """Gives rows of the result table of some name their new columns, with an entry for each entry of `proteins_*`."""
    accessions = pa.array(proteins["accession"].tolist(), pa.string())
    labels = {name: pa.array(texts.tolist(), pa.string()) for name, texts in protein_labels(proteins).items()}
    sequences = [*proteins["sequence"], *proteins["decoy_sequence"]]
    letters, starts = np.frombuffer("".join(sequences).encode(), "S1"), np.cumsum([0, *map(len, sequences)])

    def named(name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name not in FILTERED:
            return table
        columns: dict[str, Any] = {}
        for side in "a" if name == "psms" else "ab":
            cells = _entries(table[f"proteins_{side}"])
            rows = pc.index_in(cells.flatten(), accessions)
            columns |= {f"{label}_{side}": _joined(texts.take(rows), cells) for label, texts in labels.items()}
            if name in ("csms", "second_csms", "residue_pairs"):
                positions = _entries(table[f"positions_{side}"]).flatten()
                is_decoy = table[f"decoy_{side}"].to_numpy(bool)[cells.value_parent_indices().to_numpy()]
                first = starts[rows.to_numpy() + len(proteins) * is_decoy]
                residues = pa.array(letters[first + positions.cast(pa.int64()).to_numpy() - 1]).cast(pa.string())
                columns[f"residues_{side}"] = _joined(pc.binary_join_element_wise(residues, positions, ""), cells)
        if "distance_angstrom" in table:  # it is the last column
            columns["distance_angstrom"] = table["distance_angstrom"]
        return table.drop(columns="distance_angstrom", errors="ignore").assign(**columns)

    return named


def _entries(cells: pd.Series) -> pa.ListArray:
    return pc.split_pattern(pa.array(cells.tolist(), pa.string()), ";")


def _joined(entries: pa.Array, like: pa.ListArray) -> pd.api.extensions.ExtensionArray:
    """A cell whose entries are all unknown is empty."""
    cells = pc.binary_join(pa.ListArray.from_arrays(like.offsets, entries), ";")
    return pd.array(pc.replace_substring_regex(cells, "^;+$", "").to_pandas(), "str")
