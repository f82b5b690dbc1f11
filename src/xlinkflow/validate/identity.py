"""Which matches are the same peptide pair, the same residue pair or the same PPI."""

from itertools import product

import numpy as np
import pandas as pd


def protein_positions(starts: pd.Series, sites: pd.Series) -> pd.Series:
    """The linked residue in each protein, joined by ";" like the starts. Empty without a site."""
    positions = [
        ";".join([str(int(start) + site - 1) for start in joined.split(";")]) if site and joined else ""
        for joined, site in zip(starts.tolist(), sites.tolist(), strict=True)
    ]
    return pd.Series(positions, starts.index, "str")


def residue_pair_numbers(table: pd.DataFrame) -> np.ndarray:
    return _pair_numbers([_residues(table, side) for side in "ab"])


def peptide_pair_numbers(table: pd.DataFrame) -> np.ndarray:
    """The same sequences and sites. Charge, modifications and a linker's isotope label make no new pair."""
    return _pair_numbers(
        [list(zip(table[f"peptide_{side}"].tolist(), _residues(table, side), strict=True)) for side in "ab"]
    )


def _residues(table: pd.DataFrame, side: str) -> list[tuple]:
    ends = zip(*(table[f"{name}_{side}"].tolist() for name in ("decoy", "proteins", "positions")), strict=True)
    return [
        (decoy, frozenset(zip(proteins.split(";"), positions.split(";"), strict=True)))
        if ";" in proteins
        else (decoy, proteins, positions)
        for decoy, proteins, positions in ends
    ]


def _pair_numbers(ends: list[list]) -> np.ndarray:
    """0, 1, ... in order of first appearance, whichever end comes first."""
    numbers: dict[object, int] = {}
    a, b = (np.array([numbers.setdefault(end, len(numbers)) for end in side], np.int64) for side in ends)
    return pd.factorize(np.minimum(a, b) * len(numbers) + np.maximum(a, b))[0]


def in_protein_order(table: pd.DataFrame) -> pd.DataFrame:
    """Swaps the `_a` and `_b` columns where needed to put the lower accession, then the lower position, first."""
    swap = table["proteins_a"] > table["proteins_b"]
    if "positions_a" in table:
        a, b = (np.array([int(p.partition(";")[0]) for p in table[f"positions_{side}"].tolist()]) for side in "ab")
        swap |= (table["proteins_a"] == table["proteins_b"]) & (a > b)
    swapped: dict[str, pd.Series] = {}
    for name in (column.removesuffix("_a") for column in table.columns if column.endswith("_a")):
        first, second = table[f"{name}_a"], table[f"{name}_b"]
        swapped |= {f"{name}_a": first.mask(swap, second), f"{name}_b": second.mask(swap, first)}
    return table.assign(**swapped)


def group_ppis(links: pd.DataFrame, confident: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each between link's PPI (0, 1, ...), and for each PPI the row of the link that names its proteins.

    A link joins a PPI that one of its protein pairs already has, so an ambiguous link never makes a second one.
    Confident links are taken first, the least ambiguous of them first: only good evidence can narrow a group.
    `links` are sorted best first.
    """
    a, b = (
        [
            [(decoy, accession) for accession in dict.fromkeys(proteins.split(";"))]
            for decoy, proteins in zip(links[f"decoy_{side}"].tolist(), links[f"proteins_{side}"].tolist(), strict=True)
        ]
        for side in "ab"
    )
    ambiguity = np.array([len(first) * len(second) for first, second in zip(a, b, strict=True)])
    ppi_of_pair: dict[tuple, int] = {}
    ppi, founders = np.zeros(len(links), np.int64), list[int]()
    for row in np.argsort(np.where(confident, ambiguity, np.inf), kind="stable").tolist():
        pairs = [(min(pair), max(pair)) for pair in product(a[row], b[row])]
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
    return pd.Series([";".join(sorted(set(joined.split(";")))) for joined in proteins.tolist()], proteins.index, "str")
