"""Which residue, in which place of a peptide, each end of each linker can take."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.linkers import LinkerEnd
from xlinkflow.chemistry.modifications import Modification
from xlinkflow.chemistry.sites import Site
from xlinkflow.chemistry.space import Chemistry
from xlinkflow.database.alphabet import C_END, LETTERS, N_END, Alphabet, site_end, site_letters

INSIDE = 0
"""The place of a residue that is neither first nor last."""


class LinkSites(NamedTuple):
    """Linker i has the ends 2i and 2i + 1."""

    penalty: np.ndarray  # [linker end, place, residue code]; infinite where it cannot link
    place: np.ndarray  # [peptide end, is the protein's end, terminus code]: the place of a first or last residue
    displaced_mass: np.ndarray  # [linker end]: the fixed modification that the linker stands in for
    blocked: list[str]  # sites that a fixed modification keeps from linking


def _blocking_mass(modification: Modification | None) -> float:
    return modification.mass if modification and not modification.is_label else 0.0


def _fixed_mass(site: Site, alphabet: Alphabet) -> float:
    letter = site_letters(site)[0]
    if not site.terminus:
        return _blocking_mass(alphabet.residue_modifications[letter])
    return _blocking_mass(alphabet.terminus_modifications[alphabet.tables.fixed_terminus[site_end(site), 1, letter]])


def _weighted_sites(end: LinkerEnd, minor_penalty: float) -> list[tuple[Site, float]]:
    return [(site, minor_penalty) for site in end.minor_sites] + [(site, 0.0) for site in end.sites]


def link_sites(chemistry: Chemistry, alphabet: Alphabet) -> LinkSites:
    """A linked residue cannot also be modified, nor be one at which the enzyme cut; an any-residue end can be both.

    A fixed modification on an end's first site, such as an alkylated cysteine, is absent where the linker sits.
    """
    shape = (2, 2, len(alphabet.terminus_modifications))
    place = (1 + np.arange(np.prod(shape))).reshape(shape).astype(np.int16)
    letters = np.array([LETTERS.index(letter) for letter in alphabet.letters])
    residue_blocker = np.array([_blocking_mass(entry) for entry in alphabet.residue_modifications])
    terminus_blocker = np.array([_blocking_mass(entry) for entry in alphabet.terminus_modifications])
    recognised = {N_END: chemistry.enzyme.cuts_before, C_END: chemistry.enzyme.cuts_after}

    ends = [(linker, end) for linker in chemistry.linkers for end in linker.ends]
    penalty = np.full((len(ends), 1 + place.size, len(letters)), np.inf, np.float32)
    displaced_mass, blocked = np.zeros(len(ends)), []
    for number, (linker, end) in enumerate(ends):
        table = penalty[number]
        if end.takes_any_residue:
            table[:] = 0.0
            continue
        displaced = displaced_mass[number] = _fixed_mass(end.sites[0], alphabet)
        sites = _weighted_sites(end, linker.minor_site_penalty)
        blocked += [f"{linker.name} at {site}" for site, _ in sites if _fixed_mass(site, alphabet) != displaced]
        for site, cost in sites:
            if not site.terminus:
                table[:, np.isin(letters, site_letters(site)) & (residue_blocker == displaced)] = cost
        for side, cut_residues in recognised.items():
            table[np.ix_(place[side, 0], np.isin(alphabet.letters, list(cut_residues)))] = np.inf
        for site, cost in sites:
            if site.terminus:
                places = place[site_end(site), int(site.protein_only) :, terminus_blocker == displaced].ravel()
                cells = np.ix_(places, np.isin(letters, site_letters(site)))
                table[cells] = np.minimum(table[cells], cost)
    return LinkSites(penalty, place, displaced_mass, list(dict.fromkeys(blocked)))
