"""Which site one spectrum speaks for, and how surely. `validate/sites.py` pools this over a link's spectra."""

from typing import Any

import numpy as np
import pyarrow as pa

from xlinkflow.search import arrays
from xlinkflow.search.matches import spelling
from xlinkflow.site_odds import choose_sites

_SECOND_COPY_EVIDENCE, _ON_LAST_RESIDUE = 1.0, 2.5
_NOT_POSSIBLE = 99.0  # JSON has no infinity


def _numbers(values: np.ndarray) -> pa.Array:
    return pa.array(values.astype(float).round(2) + 0.0).cast(pa.string())


class Sites:
    """Made from the findings, in which it moves each link to its likeliest site and linker end."""

    def __init__(self, kind: np.ndarray, peptides: np.ndarray, lengths: np.ndarray, displaced: np.ndarray) -> None:
        is_link, is_mono_link = kind == arrays.CROSSLINK, kind == arrays.MONOLINK
        weighed, width = np.column_stack((is_link | is_mono_link, is_link)), lengths.max(initial=1)
        # Only another end that displaces the same modification gives the same mass.
        can_turn = is_link & (displaced[peptides["end"][:, 0]] == displaced[peptides["end"][:, 0] ^ 1])
        is_open = can_turn[:, None, None] | (np.arange(2) == peptides["end"][:, :, None] % 2)
        is_open = is_open[..., None] & (np.arange(width) < lengths[:, :, None, None])
        self._penalties = np.where(is_open, peptides["site_penalties"][..., :width], np.inf)
        self._penalties[~weighed] = np.where(np.arange(width), np.inf, 0.0)
        self._ions = peptides["site_ions"][..., :width] * weighed[..., None]
        # The ions of a homodimer do not say which copy they come from, so they place only one copy.
        twins = is_link & (peptides["form"][:, 0] == peptides["form"][:, 1])
        second = np.where(np.isfinite(self._penalties[twins, 1]).any(axis=1), self._ions[twins, 1], -np.inf)
        self._ions[twins, 1] = np.maximum(second - second.max(axis=1, keepdims=True), -_SECOND_COPY_EVIDENCE)
        # An end that takes any residue seldom sits on the one at which the enzyme then cut.
        takes_any = np.isfinite(self._penalties).sum(axis=3) == lengths[..., None]
        takes_any &= self._ions.any(axis=2, keepdims=True)  # formaldehyde has no site, and no ion speaks for one
        self._penalties += _ON_LAST_RESIDUE * (
            takes_any[..., None] & (np.arange(width) == lengths[..., None, None] - 1)
        )

        chosen = choose_sites(self._ions, self._penalties)
        peptides["site"] = np.where(weighed, chosen.site, peptides["site"])
        ends = peptides["end"] - peptides["end"] % 2 + (chosen.end_a[:, None] ^ np.arange(2))
        peptides["end"] = np.where(weighed, ends, peptides["end"])
        self._odds = chosen.odds
        self.probability = np.where(weighed, chosen.probability, 1.0)
        self.first, self.last = (np.where(weighed, one, peptides["site"]) for one in (chosen.first, chosen.last))

    def columns(self, side: int, is_sited: np.ndarray, is_link: np.ndarray) -> dict[str, Any]:
        """`site_evidence` lists [site, log odds against the best]. `site_terms` is what pooling needs instead."""
        rows, sites = np.nonzero(np.isfinite(self._penalties[:, side]).any(axis=1) & is_link[:, None])
        odds, offsets = self._odds[:, side], np.searchsorted(rows, np.arange(len(is_link) + 1))
        against_best = np.maximum(
            np.log(np.maximum(odds[rows, sites], 1e-300) / odds.max(axis=1)[rows]), -_NOT_POSSIBLE
        )
        numbers = pa.array(sites + 1).cast(pa.string())
        evidence = spelling.join_groups(
            offsets, spelling.concatenate("[", numbers, ",", _numbers(against_best), "]"), ","
        )
        terms = np.column_stack((sites + 1, self._ions[rows, side, sites], self._penalties[rows, side, :, sites]))
        first, last = (pa.array(one[:, side] + 1).cast(pa.string()) for one in (self.first, self.last))
        return {
            "site_probability": np.where(is_sited, self.probability[:, side], np.nan),
            "site_range": np.where(is_sited, np.array(spelling.concatenate(first, "-", last), object), ""),
            "site_evidence": np.where(is_link, np.array(spelling.concatenate("[", evidence, "]"), object), ""),
            "site_terms": spelling.join_groups(4 * offsets, _numbers(terms.ravel()), " "),
        }
