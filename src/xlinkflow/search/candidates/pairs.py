"""Kernels that draft peptide pairs. Once a first peptide is chosen, its partner's mass is known."""

import numpy as np

from xlinkflow.compiled import inner_kernel, part_of_kernel
from xlinkflow.prefetch import prefetch
from xlinkflow.search.arrays import CROSSLINK, LINEAR, NONCOVALENT, NONE, Catalogue, Scratch, Spectrum, Tables
from xlinkflow.search.candidates.coarse import (
    LINKABLE,
    UNLINKABLE,
    mass_window,
    may_have_linkable,
    part_count,
    screen,
)
from xlinkflow.search.candidates.picking import best_counted, best_first_peptides
from xlinkflow.search.scoring.drafts import offer, precursor_prior, self_bonus, set_peptides
from xlinkflow.search.scoring.peptides import begin_peptide, claim_peaks, place_link, release_peaks, score_cleavages

_NONCOVALENT_PARTNERS = 4
_TWINS = 3


@part_of_kernel
def _open_score(tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, form: int) -> float:
    """Score a peptide as if linked to whatever makes up the precursor; -inf if no partner has that mass."""
    state, peptide, best = spectrum.state[0], scratch.peptides[0], -np.inf
    for end in range(0, len(tables.ends), 2):
        linker, has_partner = tables.ends[end], False
        if not linker.is_searched:
            continue
        for hypothesis in scratch.hypotheses[: state.hypotheses]:
            rest = hypothesis.mass - tables.masses[form] - linker.link_mass
            has_partner = has_partner or may_have_linkable(catalogue, rest, hypothesis.tolerance)
        if has_partner:
            begin_peptide(
                tables, state, peptide, form, CROSSLINK, end, scratch.hypotheses[0].mass - tables.masses[form], 0
            )
            peptide.shifts = state.hypotheses
            score_cleavages(tables, spectrum, peptide, True)
            for own_end in range(end, end + (1 if linker.is_symmetric else 2)):
                best = max(best, place_link(tables, state, peptide, own_end))
    return best


@inner_kernel
def _offer_partner(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, partner: int, first_score: float
) -> None:
    """Score a partner on the peaks that the first peptide left. `scratch.draft` holds the kind, rank and hypothesis."""
    model, state, draft = tables.model[0], spectrum.state[0], scratch.draft[0]
    first, second = scratch.peptides[0], scratch.peptides[1]
    is_linked = draft.kind == CROSSLINK
    link_mass, end = (tables.ends[first.end].link_mass, first.end ^ 1) if is_linked else (0.0, NONE)
    begin_peptide(tables, state, second, partner, first.kind, end, first.mass + link_mass if is_linked else 0.0, 1)
    score_cleavages(tables, spectrum, second, True)
    second_score = place_link(tables, state, second, end)
    if partner == first.form and second_score > -np.inf:
        second_score = min(first_score, model.second_copy)
    draft.prior = model.pair_prior if is_linked else model.pair_prior - model.noncovalent
    draft.prior += precursor_prior(model, scratch.hypotheses[draft.hypothesis], first.mass + second.mass + link_mass)
    draft.total = draft.prior + first_score + second_score
    if draft.total + model.max_self_bonus > scratch.pairs[-1].total:
        bonus = self_bonus(tables, catalogue, first.form, partner) if is_linked or partner == first.form else 0.0
        draft.prior, draft.total = draft.prior + bonus, draft.total + bonus
        shift_of_first = second.mass + link_mass if is_linked else 0.0
        if second_score > first_score:
            set_peptides(draft, second, first, True)
            draft.shift_b = shift_of_first
        else:
            set_peptides(draft, first, second, True)
            draft.shift_a = shift_of_first
        offer(scratch.pairs, scratch.draft)


@inner_kernel
def _seek_partners(
    tables: Tables,
    catalogue: Catalogue,
    spectrum: Spectrum,
    scratch: Scratch,
    counts: np.ndarray,
    form: int,
    end: int,
    wanted: int,
    least_score: float,
) -> None:
    """Try the best counted partners of this form, and all from its own protein. With no `end`, unlinked ones."""
    model, state, peptide, draft = tables.model[0], spectrum.state[0], scratch.peptides[0], scratch.draft[0]
    hypothesis, is_linked = scratch.hypotheses[draft.hypothesis], end != NONE
    rest = hypothesis.mass - tables.masses[form]
    partner_mass = rest - tables.ends[end].link_mass if is_linked else rest
    kind, shift = (CROSSLINK, rest) if is_linked else (LINEAR, 0.0)
    draft.kind, draft.attachment = CROSSLINK if is_linked else NONCOVALENT, NONE
    for part in range(part_count(not is_linked)):
        low, high = mass_window(tables, catalogue, part, partner_mass, hypothesis.tolerance)
        if low == high:
            continue
        prefetch(tables.forms, low)
        release_peaks(spectrum)
        begin_peptide(tables, state, peptide, form, kind, end, shift, 0)
        score_cleavages(tables, spectrum, peptide, True)
        if place_link(tables, state, peptide, end) <= least_score:
            return
        score = claim_peaks(tables, spectrum, peptide, True)
        if part == UNLINKABLE:
            screen(tables, spectrum, low, high, counts)
        floor, last = 0, high
        if high - low > wanted and not model.exhaustive:
            best = scratch.partners[:wanted]
            last = best[best_counted(counts, low, high, best) - 1].form
            floor = int(counts[last])
        tallest = 0
        if model.second_peptide_cutoff:
            for partner in range(low, high):
                tallest = max(tallest, counts[partner])
        protein = tables.forms[form].protein
        for partner in range(low, high):
            is_best = counts[partner] > floor or (counts[partner] == floor and partner <= last)
            is_best &= counts[partner] >= model.second_peptide_cutoff * tallest
            if is_best or (is_linked and tables.forms[partner].protein == protein):
                _offer_partner(tables, catalogue, spectrum, scratch, partner, score)
    release_peaks(spectrum)


@part_of_kernel
def _draft_twins(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray
) -> None:
    """A peptide linked to its own copy has half the peaks to be found by, but its mass is known."""
    state, peptide, draft, best = spectrum.state[0], scratch.peptides[0], scratch.draft[0], scratch.partners[:_TWINS]
    draft.kind, draft.attachment, draft.rank = CROSSLINK, NONE, 0
    for number in range(state.hypotheses):
        hypothesis, draft.hypothesis = scratch.hypotheses[number], number
        for end in range(0, len(tables.ends), 2):
            if not tables.ends[end].is_searched:
                continue
            mass = (hypothesis.mass - tables.ends[end].link_mass) / 2
            low, high = mass_window(tables, catalogue, LINKABLE, mass, hypothesis.tolerance / 2)
            for counted in best[: best_counted(counts, low, high, best)]:
                form = counted.form
                begin_peptide(tables, state, peptide, form, CROSSLINK, end, hypothesis.mass - mass, 0)
                score_cleavages(tables, spectrum, peptide, True)
                _offer_partner(tables, catalogue, spectrum, scratch, form, place_link(tables, state, peptide, end))


@part_of_kernel
def _rank_first_peptides(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray, stop: int
) -> int:
    """Sort the best counted peptides that have a partner by their open score, and return how many there are."""
    forms, scores, found = scratch.first_peptides, scratch.first_scores, 0
    listed = best_first_peptides(tables, scratch, counts, stop, spectrum.state[0].ranks)
    for counted in forms[:listed]:
        prefetch(tables.forms, counted.form)
        prefetch(tables.masses, counted.form)
    for counted in forms[:listed]:
        prefetch(tables.codes, tables.forms[counted.form].offset)
    for number in range(listed):
        form, slot = forms[number].form, found
        score = _open_score(tables, catalogue, spectrum, scratch, form)
        if score > -np.inf:
            while slot > 0 and scores[slot - 1] < score:
                forms[slot].form, scores[slot] = forms[slot - 1].form, scores[slot - 1]
                slot -= 1
            forms[slot].form, scores[slot] = form, score
            found += 1
        if found == len(scores):
            break
    return found


@part_of_kernel
def draft_pairs(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray, stop: int
) -> None:
    """Draft crosslinks from the best first peptides below `stop`, and non-covalent pairs from the very best."""
    model, state, draft, scores = tables.model[0], spectrum.state[0], scratch.draft[0], scratch.first_scores
    found = _rank_first_peptides(tables, catalogue, spectrum, scratch, counts, stop)
    _draft_twins(tables, catalogue, spectrum, scratch, counts)
    for rank in range(stop if model.exhaustive else min(found, model.top_peptides)):
        form, least_score, draft.rank = rank, -np.inf, 0
        if not model.exhaustive:
            if rank and scores[0] > 0 and scores[rank] < model.first_peptide_cutoff * scores[0]:
                break
            form, least_score, draft.rank = scratch.first_peptides[rank].form, scores[rank] - model.isotope_margin, rank
        wanted = int(model.partners_of_others if rank else model.partners_of_best)
        for number in range(state.hypotheses):
            draft.hypothesis = number
            for end in range(len(tables.ends)):
                if tables.ends[end].is_searched and not (end & 1 and tables.ends[end].is_symmetric):
                    _seek_partners(tables, catalogue, spectrum, scratch, counts, form, end, wanted, least_score)
            if draft.rank == 0:
                _seek_partners(tables, catalogue, spectrum, scratch, counts, form, NONE, _NONCOVALENT_PARTNERS, -np.inf)
