"""Where matched peptides lie in their proteins, and how the two of a pair lie to each other."""

import numpy as np
import pandas as pd

from xlinkflow.database.alphabet import C_END, N_END, Alphabet, site_end
from xlinkflow.database.link_sites import LinkSites
from xlinkflow.database.store import Database
from xlinkflow.peaks import gather_ranges
from xlinkflow.search.arrays import LINEAR, NONE


class Placer:
    def __init__(self, database: Database, alphabet: Alphabet, sites: LinkSites) -> None:
        self._database, self._sites = database, sites
        sequences = database.proteins["sequence"]
        self._lengths = sequences.str.len().to_numpy(np.int64)
        self._starts_with_methionine = sequences.str.startswith("M").to_numpy(bool)
        self._protein_only = np.zeros((2, len(alphabet.terminus_modifications)), bool)
        for code, modification in enumerate(alphabet.terminus_modifications):
            for side in (N_END, C_END):
                own = [x for x in (modification.sites if modification else ()) if x.terminus and site_end(x) == side]
                self._protein_only[side, code] = bool(own) and all(site.protein_only for site in own)

    def _needs_protein_end(self, peptides: np.ndarray, forms: np.ndarray, side: int) -> np.ndarray:
        """Whether the link or a modification exists only where the peptide starts, or ends, its protein."""
        position = (forms["length"].astype(np.int64) - 1) * side
        terminus = forms["c_terminus" if side else "n_terminus"]
        is_linked = (peptides["kind"] != LINEAR) & (
            (peptides["site"] == position) | (peptides["loop_site"] == position)
        )
        code, place = self._database.forms.codes[forms["offset"] + position], self._sites.place[side, 0, terminus]
        penalty = self._sites.penalty[peptides["end"], place, code]
        is_loop = peptides["loop_site"] != NONE
        penalty = np.where(is_loop, np.minimum(penalty, self._sites.penalty[peptides["end"] ^ 1, place, code]), penalty)
        return self._protein_only[side, terminus] | (is_linked & np.isinf(penalty))

    def places(self, peptides: np.ndarray, present: np.ndarray) -> pd.DataFrame:
        """Each occurrence of each present peptide that can hold its link: row, protein, start, stop and decoy."""
        occurrences, forms = self._database.occurrences, self._database.forms.records[peptides["form"]]
        first = occurrences.offsets[forms["peptide"]]
        offsets, found = gather_ranges(first, np.where(present, occurrences.offsets[forms["peptide"] + 1], first))
        rows = np.repeat(np.arange(len(peptides)), np.diff(offsets))
        proteins, starts = occurrences.proteins[found], occurrences.starts[found].astype(np.int64)
        stops = starts + forms["length"][rows]
        fits = ~self._needs_protein_end(peptides, forms, N_END)[rows] | (
            starts <= 1 + self._starts_with_methionine[proteins]
        )
        fits &= ~self._needs_protein_end(peptides, forms, C_END)[rows] | (stops > self._lengths[proteins])
        fits |= np.bincount(rows[fits], minlength=len(peptides))[rows] == 0
        columns = {"row": rows, "protein": proteins, "start": starts, "stop": stops, "decoy": forms["decoy"][rows]}
        return pd.DataFrame(columns)[fits]


def relate(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """The places of a pair's peptides that share a protein, a decoy counting as its target, and how they touch."""
    both = first.merge(second, on=["row", "protein"], suffixes=("_a", "_b"))
    alike = both["decoy_a"] == both["decoy_b"]
    return both.assign(
        overlapping=alike & (both["start_a"] < both["stop_b"]) & (both["start_b"] < both["stop_a"]),
        a_precedes=alike & (both["stop_a"] == both["start_b"]),
        b_precedes=alike & (both["stop_b"] == both["start_a"]),
    )
