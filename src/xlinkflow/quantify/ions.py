"""The ions to measure: those of the accepted matches, and their labelled twins."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from xlinkflow.chemistry.space import Chemistry
from xlinkflow.lazy import LazyTable
from xlinkflow.quantify.labels import twin_shifts
from xlinkflow.validate.identity import protein_groups
from xlinkflow.validate.results import LazyResults

LEVELS = ("residue_pair", "ppi", "monolink", "protein")
NAMING = ["proteins_a", "proteins_b", "positions_a", "positions_b"]
_IDS = [f"{level}_id" for level in LEVELS]
_OF_A_MATCH = ["run", "spectrum_index", "rt_seconds", "file_precursor_mz", "isotope_error", "charge", "calculated_mz"]
_OF_AN_ION = ["kind", "proforma", "peptides", "charge", "twin_da", *_IDS]


def accepted_matches(results: LazyResults, chemistry: Chemistry) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """The matches with an `ion_key` and an id at each level (0 for none), and each level's names by id."""
    csms, psms, names = results.all_csms, results.psms[results.psms["accepted"]], {}
    supports = pd.Series(False, csms.index)
    for level, table in (("residue_pair", results.residue_pairs), ("ppi", results.ppis)):
        table, column = table[table["accepted"]], f"{level}_id"
        names[level] = (
            table[[name for name in (column, *NAMING) if name in table]]
            .set_index(column)
            .reindex(columns=NAMING, fill_value="")
            .rename_axis("id")
        )
        csms = csms.assign(**{column: csms[column].where(csms[column].isin(table[column]), 0)})
        supports |= (csms[column] > 0) & (csms["accepted"] | csms["csm_id"].isin(table["best_csm_id"]))
    is_linear = psms["kind"] == "linear"
    psms = psms.assign(proteins_a=psms["proteins_a"].mask(is_linear, protein_groups(psms["proteins_a"])))
    for level, kind, keys in (("monolink", "monolink", NAMING[::2]), ("protein", "linear", NAMING[:1])):
        rows = psms[psms["kind"] == kind][keys]
        ids = rows.groupby(keys).ngroup() + 1
        names[level] = (
            rows.set_axis(ids).reindex(columns=NAMING, fill_value="").groupby(level=0).first().rename_axis("id")
        )
        psms = psms.assign(**{f"{level}_id": ids})

    parts = []
    for rows in chain(_needed_parts(csms[supports]), _needed_parts(psms)):
        a, b = rows["peptide_a"], rows["peptide_b"]
        part = rows[[*_OF_A_MATCH, "kind", "proforma"]].join(rows.reindex(columns=_IDS).fillna(0).astype(np.int64))
        peptides = (a + "-" + b).where(a <= b, b + "-" + a)
        parts.append(part.assign(peptides=peptides, twin_da=twin_shifts(rows, chemistry)))
    matches = pd.concat(parts, ignore_index=True)
    # Forms that differ only in the place of a modification are one ion. The two of a labelled pair get adjacent keys.
    light_mass = (matches["calculated_mz"] * matches["charge"] + matches["twin_da"].clip(upper=0)).round(2)
    pair = matches.groupby([light_mass, "charge", "peptides", *_IDS]).ngroup()
    return matches.assign(ion_key=2 * pair + (matches["twin_da"] < 0)), names


def _needed_parts(matches: LazyTable) -> Iterator[pd.DataFrame]:
    ends = [f"{name}_{side}" for name in ("peptide", "mods", "label") for side in "ab"]
    needed = (*_OF_A_MATCH, "kind", "proforma", "linker", *ends, *_IDS)
    return matches.only([name for name in needed if name in matches]).parts()


def distinct_ions(matches: pd.DataFrame, located: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """One row for each `ion_key` and `faims_volts` of `located`, and which of them each of its rows is.

    The twin of a labelled ion is there even if no spectrum shows it. `twin` is its row, or -1.
    """
    keys = ["ion_key", "faims_volts"]
    described = matches.drop_duplicates("ion_key").set_index("ion_key").rename(columns={"calculated_mz": "mz"})
    ions = located[keys].drop_duplicates().join(described[["mz", *_OF_AN_ION]], on="ion_key")
    twins = ions[ions["twin_da"] != 0]
    twins = twins.assign(
        ion_key=twins["ion_key"] ^ 1, mz=twins["mz"] + twins["twin_da"] / twins["charge"], twin_da=-twins["twin_da"]
    )
    ions = pd.concat([ions, twins]).drop_duplicates(keys).sort_values(keys, ignore_index=True)
    index = pd.MultiIndex.from_frame(ions[keys])
    ions["twin"] = index.get_indexer(pd.MultiIndex.from_arrays([ions["ion_key"] ^ 1, ions["faims_volts"]]))
    return ions, index.get_indexer(pd.MultiIndex.from_frame(located[keys]))
