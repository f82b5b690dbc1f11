"""Which matches are the same peptide pair, the same residue pair or the same PPI."""

from itertools import product

import numpy as np
import pandas as pd

from xlinkflow.distinct import first_rows, map_distinct, numbered, numbered_pairs
from xlinkflow.lazy import LazyTable


def protein_positions(starts: pd.Series, sites: pd.Series) -> pd.Series:
    """The linked residue in each protein, joined by ";" like the starts. Empty without a site."""

    def positions(joined: str, site: int) -> str:
        return ";".join([str(int(start) + site - 1) for start in joined.split(";")]) if site and joined else ""

    return map_distinct(positions, "str", starts, sites)


def first_positions(cells: pd.Series) -> pd.Series:
    """Of positions in several proteins, the one in the first."""
    return map_distinct(lambda cell: int(cell.partition(";")[0]), int, cells)


def both_ends(table: pd.DataFrame | LazyTable, name: str) -> pd.Series:
    """A column of all first ends, then of all second ones."""
    return pd.concat([table[f"{name}_a"], table[f"{name}_b"]], ignore_index=True)


def sequence_pairs(matches: LazyTable) -> np.ndarray:
    """One number for each pair of sequences, whatever their order, sites and modifications, with I = L."""
    ends, sequences = pd.factorize(both_ends(matches, "peptide"))
    return numbered_pairs(pd.factorize(sequences.astype("str").str.replace("I", "L"))[0][ends])


def residue_pair_numbers(table: LazyTable) -> np.ndarray:
    return numbered_pairs(_residues(table))


def peptide_pair_numbers(table: LazyTable) -> np.ndarray:
    """The same sequences and sites. Charge, modifications and a linker's isotope label make no new pair."""
    return numbered_pairs(numbered(_residues(table), both_ends(table, "peptide")))


def _residues(table: LazyTable) -> np.ndarray:
    """A number for each end. The order in which it names its proteins does not count."""
    ends = numbered(*(numbered(both_ends(table, name)) for name in ("decoy", "proteins", "positions")))
    first = first_rows(ends)
    decoy, proteins, positions = (both_ends(table, name).iloc[first] for name in ("decoy", "proteins", "positions"))
    ambiguous = proteins.astype("str").str.contains(";", regex=False).to_numpy()
    cells = zip(decoy[ambiguous].tolist(), proteins[ambiguous].tolist(), positions[ambiguous].tolist(), strict=True)
    numbers, known = np.arange(len(first)), dict[str, int]()
    numbers[ambiguous] = [
        known.setdefault(repr((flag, sorted(set(zip(names.split(";"), places.split(";"), strict=True))))), number)
        for number, (flag, names, places) in zip(numbers[ambiguous].tolist(), cells, strict=True)
    ]
    return numbers[ends]


def in_protein_order(table: LazyTable) -> LazyTable:
    """Swaps the `_a` and `_b` columns where needed to put the lower accession, then the lower position, first."""
    proteins_a, proteins_b = table["proteins_a"], table["proteins_b"]
    swap = proteins_a > proteins_b
    if "positions_a" in table:
        a, b = (first_positions(table[f"positions_{side}"]) for side in "ab")
        swap |= (proteins_a == proteins_b) & (a > b)
    swapped: dict[str, pd.Series] = {}
    for name in (column.removesuffix("_a") for column in table.columns if column.endswith("_a")):
        first, second = table[f"{name}_a"], table[f"{name}_b"]
        swapped |= {f"{name}_a": first.mask(swap, second), f"{name}_b": second.mask(swap, first)}
    return table.assign(**swapped)


def group_ppis(links: LazyTable, confident: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each between link's PPI (0, 1, ...), and for each PPI the row of the link that names its proteins.

    A link joins a PPI that one of its protein pairs already has, so an ambiguous link never makes a second one.
    Confident links are taken first, the least ambiguous of them first: only good evidence can narrow a group.
    `links` are sorted best first.
    """
    decoy, cells = both_ends(links, "decoy"), both_ends(links, "proteins")
    ends, numbers = numbered(decoy, cells), dict[tuple[bool, str], int]()
    first = first_rows(ends)
    proteins = [
        {numbers.setdefault((flag, accession), len(numbers)) for accession in cell.split(";")}
        for flag, cell in zip(decoy.iloc[first].tolist(), cells.iloc[first].tolist(), strict=True)
    ]
    ambiguity = np.array(list(map(len, proteins)), np.int64)[ends].reshape(2, -1).prod(axis=0)
    order = np.argsort(np.where(confident, ambiguity, np.inf), kind="stable")
    ppi_of_pair: dict[int, int] = {}
    ppi, founders = np.zeros(len(links), np.int64), list[int]()
    for row, a, b in zip(order.data, *(side[order].data for side in ends.reshape(2, -1)), strict=True):
        pairs = [min(pair) * len(numbers) + max(pair) for pair in product(proteins[a], proteins[b])]
        known = [ppi_of_pair[pair] for pair in pairs if pair in ppi_of_pair]
        if known:
            ppi[row] = min(known, key=founders.__getitem__)
        else:
            ppi[row] = len(founders)
            ppi_of_pair |= dict.fromkeys(pairs, len(founders))
            founders.append(row)
    return ppi, np.array(founders, np.int64)


def protein_groups(proteins: pd.Series) -> pd.Series:
    """Each accession once, in alphabetical order."""
    return map_distinct(lambda cell: ";".join(sorted(set(cell.split(";")))), "str", proteins)
