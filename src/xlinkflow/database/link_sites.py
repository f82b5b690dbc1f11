"""Which residue, in which place of a peptide, each end of each linker can take."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.linkers import Linker, LinkerEnd
from xlinkflow.chemistry.modifications import Modification
from xlinkflow.chemistry.sites import Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.alphabet import LETTERS, Alphabet, site_end, site_letters
from xlinkflow.database.digest import AT_OWN_CUT, AT_PROTEIN_END, BORDERS

INSIDE = 0
"""The place of a residue that is neither first nor last."""


class LinkSites(NamedTuple):
    """Entry i of `linkers` has the ends 2i and 2i + 1.

    All sites of an end displace the same mass. A linker whose sites differ in that, as an alkylated cysteine and a
    bare lysine do, stands once for each pairing of them.
    """

    linkers: tuple[Linker, ...]
    penalty: np.ndarray  # [linker end, place, residue code]; infinite where it cannot link
    place: np.ndarray  # [peptide end, border, terminus code]: the place of a first or last residue
    displaced_mass: np.ndarray  # [linker end]: the fixed modification that the linker stands in for
    blocked: list[str]  # sites that a fixed modification keeps from linking


def _blocking_mass(modification: Modification | None) -> float:
    return modification.mass if modification and not modification.is_label else 0.0


def _fixed_on(site: Site, alphabet: Alphabet) -> Modification | None:
    letter = site_letters(site)[0]
    if not site.terminus:
        return alphabet.residues[letter].modification
    return alphabet.terminus_modifications[alphabet.tables.fixed_terminus[site_end(site), 1, letter]]


def _is_capped(site: Site, alphabet: Alphabet) -> bool:
    """A modification meant only for the protein's terminus was there before the linker came."""
    fixed = _fixed_on(site, alphabet)
    return bool(site.terminus and fixed and not fixed.is_label and all(own.protein_only for own in fixed.sites))


def _kinds(end: LinkerEnd, alphabet: Alphabet) -> list[tuple[LinkerEnd, float]]:
    """The end's sites, grouped by the mass that the linker displaces on them."""
    if end.takes_any_residue:
        return [(end, 0.0)]
    sites = [site for site in end.sites + end.minor_sites if not _is_capped(site, alphabet)] or end.sites
    displaced = {site: _blocking_mass(_fixed_on(site, alphabet)) for site in sites}

    def among(sites: tuple[Site, ...], mass: float) -> tuple[Site, ...]:
        return tuple(site for site in sites if displaced.get(site) == mass)

    masses = dict.fromkeys(displaced.values())
    return [(LinkerEnd(among(end.sites, mass), among(end.minor_sites, mass)), mass) for mass in masses]


def _pairings(linker: Linker, alphabet: Alphabet) -> Iterator[tuple[Linker, tuple[float, float]]]:
    first, second = (_kinds(end, alphabet) for end in linker.ends)
    for (a, mass_a), (b, mass_b) in (
        combinations_with_replacement(first, 2) if first == second else product(first, second)
    ):
        yield replace(linker, ends=(a, b)), (mass_a, mass_b)


def _penalties(linker: Linker, end: LinkerEnd, displaced: float, alphabet: Alphabet, place: np.ndarray) -> np.ndarray:
    table = np.full((1 + place.size, len(alphabet.letters)), 0.0 if end.takes_any_residue else np.inf, np.float32)
    if end.takes_any_residue:
        return table
    residue_is_free = np.array([_blocking_mass(residue.modification) for residue in alphabet.residues]) == displaced
    terminus_is_free = np.array([_blocking_mass(entry) for entry in alphabet.terminus_modifications]) == displaced

    def codes(site: Site) -> np.ndarray:
        letters = [LETTERS[letter] for letter in site_letters(site)]
        return np.isin(alphabet.letters, letters + ["J"] * (site.residue in ("I", "L")))

    sites = [(site, linker.minor_site_penalty) for site in end.minor_sites] + [(site, 0.0) for site in end.sites]
    for site, cost in sites:
        if not site.terminus:
            table[:, codes(site) & residue_is_free] = cost
    table[place[:, AT_OWN_CUT].ravel()] = np.inf
    for site, cost in sites:
        if site.terminus:
            places = place[site_end(site), AT_PROTEIN_END * site.protein_only :, terminus_is_free].ravel()
            cells = np.ix_(places, codes(site))
            table[cells] = np.minimum(table[cells], cost)
    return table


def link_sites(chemistry: Chemistry, alphabet: Alphabet) -> LinkSites:
    """A linked residue cannot also be modified, nor be one that a cut needed; an any-residue end can be both.

    A fixed modification, such as the alkylation of cysteine, is absent where the linker sits.
    """
    shape = (2, BORDERS, len(alphabet.terminus_modifications))
    place = (1 + np.arange(np.prod(shape))).reshape(shape).astype(np.int16)
    linkers, masses = zip(*(one for linker in chemistry.linkers for one in _pairings(linker, alphabet)), strict=True)
    displaced = np.ravel(masses)
    ends = [(linker, end) for linker in linkers for end in linker.ends]
    penalty = np.array([_penalties(*end, mass, alphabet, place) for end, mass in zip(ends, displaced, strict=True)])
    kept = {(linker.name, site) for linker, end in ends for site in end.sites + end.minor_sites}
    wanted = [(linker.name, site) for linker in chemistry.linkers for end in linker.ends for site in end.sites]
    blocked = [f"{name} at {site}" for name, site in dict.fromkeys(wanted) if (name, site) not in kept]
    return LinkSites(linkers, penalty, place, displaced, blocked)
