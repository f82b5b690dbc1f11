"""Kernels that score drafts in full and choose a spectrum's best explanation."""

import numpy as np

from xlinkflow.compiled import Record, inner_kernel, part_of_kernel
from xlinkflow.search.arrays import (
    CROSSLINK,
    LINEAR,
    LOOPLINK,
    NONCOVALENT,
    NONE,
    PEPTIDE_ION,
    Scratch,
    Spectrum,
    Tables,
)
from xlinkflow.search.scoring.drafts import offer
from xlinkflow.search.scoring.peptides import (
    begin_peptide,
    claim_peaks,
    place_link,
    release_peaks,
    score_cleavages,
)
from xlinkflow.search.scoring.secondary import explain_internal_ions, explain_losses

_WORTH_A_SECOND_LOOK = 20.0
_CHANCE_MATCHES = 1


@inner_kernel
def _score_peptide(tables: Tables, spectrum: Spectrum, peptide: Record, draft: Record) -> float:
    model, state, has_partner = tables.model[0], spectrum.state[0], draft.form_b != NONE
    site, first_ion = draft.site_b if peptide.side else draft.site_a, state.ions
    if site == NONE:
        score_cleavages(tables, spectrum, peptide, has_partner)
        if place_link(tables, state, peptide, peptide.end) == -np.inf:
            return -np.inf
    else:
        peptide.site, peptide.loop_site = site, draft.site_b if peptide.kind == LOOPLINK else NONE
    score = claim_peaks(tables, spectrum, peptide, has_partner)
    explain_losses(tables, spectrum, peptide, first_ion)
    internal = explain_internal_ions(tables, spectrum, peptide)  # they claim their peaks even if they earn nothing
    if not model.internal_ions:
        return score
    peptide.evidence += internal
    return score + internal


@inner_kernel
def evaluate(tables: Tables, spectrum: Spectrum, peptides: np.ndarray, draft: Record) -> float:
    """Assign peaks greedily: the stronger peptide's fragments, then its lesser ions, then the same for the weaker.

    A second copy of the same peptide has the same ions, and earns only `second_copy`. With nothing, any peptide of
    equal mass would take its place by chance.
    """
    state = spectrum.state[0]
    release_peaks(spectrum)
    begin_peptide(tables, state, peptides[0], draft.form_a, draft.kind_a, draft.end_a, draft.shift_a, 0)
    total = draft.prior + _score_peptide(tables, spectrum, peptides[0], draft)
    if draft.form_b == NONE:
        return total
    if draft.form_b == draft.form_a:
        for ion in spectrum.ions[: state.ions]:
            spectrum.clusters[ion.cluster].discount = 0.0
    begin_peptide(tables, state, peptides[1], draft.form_b, draft.kind_b, draft.end_b, draft.shift_b, 1)
    second = _score_peptide(tables, spectrum, peptides[1], draft)
    return total + (min(second, tables.model[0].second_copy) if draft.form_b == draft.form_a else second)


@inner_kernel
def rescore(tables: Tables, spectrum: Spectrum, scratch: Scratch, drafts: np.ndarray) -> None:
    """Give the drafts their full scores, and sort them again."""
    floor, draft = drafts[0].total - _WORTH_A_SECOND_LOOK, scratch.draft[0]
    for number in range(len(drafts)):
        scratch.draft[0] = drafts[number]
        if draft.total > -np.inf and (number < 2 or draft.total > floor):
            draft.total = evaluate(tables, spectrum, scratch.peptides, draft)
        drafts[number].total = -np.inf
        offer(drafts[: number + 1], scratch.draft)


@part_of_kernel
def challenge_with_loop_link(tables: Tables, spectrum: Spectrum, scratch: Scratch) -> None:
    """The best crosslink weighs as much as its peptides flying together, with the linker looped within one of them.

    That reading is tried when no fragments hold both peptides. A linker that cleaves gives none either way.
    """
    model, draft, best = tables.model[0], scratch.draft[0], scratch.pairs[0]
    if best.total == -np.inf or best.kind != CROSSLINK:
        return
    if tables.ends[best.end_a].stub_count or not tables.ends[best.end_a].is_localised:
        return
    evaluate(tables, spectrum, scratch.peptides, best)
    bridging = 0
    for ion in spectrum.ions[: spectrum.state[0].ions]:
        bridging += ion.is_primary and ion.is_linked and ion.series != PEPTIDE_ION
    if bridging > _CHANCE_MATCHES:
        return
    for side in range(2):
        if best.kind != CROSSLINK:  # the loop in the first peptide has taken its place
            return
        scratch.draft[0] = scratch.pairs[0]
        link_mass = tables.ends[draft.end_a].link_mass
        draft.kind, draft.prior = NONCOVALENT, draft.prior - model.noncovalent - model.loop_link
        draft.kind_a, draft.shift_a = (LINEAR, 0.0) if side else (LOOPLINK, link_mass)
        draft.kind_b, draft.shift_b = (LOOPLINK, link_mass) if side else (LINEAR, 0.0)
        draft.total = evaluate(tables, spectrum, scratch.peptides, draft)
        if draft.total > scratch.pairs[0].total:
            offer(scratch.pairs, scratch.draft)


@inner_kernel
def find_rival(tables: Tables, drafts: np.ndarray, winner: Record) -> int:
    """The best draft made of other peptides than the winner's, or NONE."""
    a = tables.forms[winner.form_a].peptide
    b = NONE if winner.form_b == NONE else tables.forms[winner.form_b].peptide
    for number in range(len(drafts)):
        draft = drafts[number]
        if draft.total > -np.inf:
            first = tables.forms[draft.form_a].peptide
            second = NONE if draft.form_b == NONE else tables.forms[draft.form_b].peptide
            if not ((first == a and second == b) or (first == b and second == a)):
                return number
    return NONE
