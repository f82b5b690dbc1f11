"""Where matched peptides lie in their proteins, and how the two of a pair lie to each other."""

import numpy as np
import pandas as pd

from xlinkflow.database.alphabet import C_END, N_END, Alphabet, site_end
from xlinkflow.database.digest import AT_OWN_CUT, AT_PROTEIN_END, tells_isomers_apart
from xlinkflow.database.link_sites import INSIDE, LinkSites
from xlinkflow.database.store import Database
from xlinkflow.peaks import gather_ranges
from xlinkflow.search.arrays import LINEAR, NONE


class Placer:
    """A peptide's occurrences can differ in their borders, and in I for L. Each must allow the match by itself."""

    def __init__(self, database: Database, alphabet: Alphabet, sites: LinkSites) -> None:
        self._database, self._sites = database, sites
        self._protein_only = np.zeros((2, len(alphabet.terminus_modifications)), bool)
        for code, modification in enumerate(alphabet.terminus_modifications):
            for side in (N_END, C_END):
                own = [x for x in (modification.sites if modification else ()) if x.terminus and site_end(x) == side]
                self._protein_only[side, code] = bool(own) and all(site.protein_only for site in own)
        self._stops_cut = np.array([any(x.needs_missed_cleavage for x in r.modifications) for r in alphabet.residues])
        self._exchanged = alphabet.exchanged_codes() if tells_isomers_apart(database.chemistry) else None
        if self._exchanged is not None:
            sequences = pd.concat([database.proteins["sequence"], database.proteins["decoy_sequence"]])
            self._letters = np.frombuffer("".join(sequences).encode("ascii"), np.uint8) - ord("A")
            self._protein_offsets = np.cumsum([0, *sequences.str.len()])[:-1].reshape(2, -1)  # [decoy, protein]

    def _codes(self, forms: np.ndarray, proteins: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each occurrence starts among the codes, and the codes as its protein spells them, or else -1."""
        if self._exchanged is None:
            return forms["offset"], self._database.forms.codes
        offsets, own = gather_ranges(forms["offset"], forms["offset"] + forms["length"])
        first = self._protein_offsets[forms["decoy"].astype(int), proteins] + starts - 1
        letters = self._letters[gather_ranges(first, first + forms["length"])[1]]
        return offsets[:-1], self._exchanged[self._database.forms.codes[own], letters]

    def _fits(self, peptides: np.ndarray, forms: np.ndarray, found: np.ndarray) -> np.ndarray:
        """All arguments have one entry for each occurrence."""
        occurrences = self._database.occurrences
        offsets, codes = self._codes(forms, occurrences.proteins[found], occurrences.starts[found])
        fits = np.ones(len(found), bool) if self._exchanged is None else np.minimum.reduceat(codes, offsets) >= 0
        last, places = forms["length"].astype(np.int64) - 1, []
        for side, terminus in ((N_END, forms["n_terminus"]), (C_END, forms["c_terminus"])):
            border = occurrences.borders[found, side]
            fits &= (border == AT_PROTEIN_END) | ~self._protein_only[side, terminus]
            fits &= (border != AT_OWN_CUT) | ~self._stops_cut[codes[offsets + last * side]]
            places.append(self._sites.place[side, border, terminus])
        for site, end in ((peptides["site"], peptides["end"]), (peptides["loop_site"], peptides["end"] ^ 1)):
            place = np.select([site == 0, site == last], places, INSIDE)
            penalty = self._sites.penalty[end, place, codes[offsets + np.maximum(site, 0)]]
            fits &= (peptides["kind"] == LINEAR) | (site == NONE) | np.isfinite(penalty)
        return fits

    def places(self, peptides: np.ndarray, present: np.ndarray) -> pd.DataFrame:
        """Each occurrence of each present peptide that can hold its link: row, protein, start, stop and decoy."""
        occurrences, forms = self._database.occurrences, self._database.forms.records[peptides["form"]]
        first = occurrences.offsets[forms["peptide"]]
        offsets, found = gather_ranges(first, np.where(present, occurrences.offsets[forms["peptide"] + 1], first))
        rows = np.repeat(np.arange(len(peptides)), np.diff(offsets))
        proteins, starts = occurrences.proteins[found], occurrences.starts[found].astype(np.int64)
        stops = starts + forms["length"][rows]
        fits = self._fits(peptides[rows], forms[rows], found)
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
