"""Kernels that draft single peptides: linear, mono-linked or loop-linked."""

import numpy as np

from xlinkflow.compiled import inner_kernel
from xlinkflow.search.arrays import LINEAR, Catalogue, Scratch, Spectrum, Tables
from xlinkflow.search.candidates.coarse import LINKABLE, UNLINKABLE, best_counted, mass_window, screen
from xlinkflow.search.scoring.drafts import offer, precursor_prior, set_chains
from xlinkflow.search.scoring.peptides import begin_chain, place_link, score_cleavages

_SCORED_PER_WINDOW = 3
_MIN_COUNT = 2


@inner_kernel
def draft_singles(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray
) -> None:
    model, state, chain, draft = tables.model[0], spectrum.state[0], scratch.chains[0], scratch.draft[0]
    best = scratch.partners[:_SCORED_PER_WINDOW]
    for number in range(state.hypotheses):
        hypothesis = scratch.hypotheses[number]
        for row in range(len(catalogue.attachments)):
            attachment = catalogue.attachments[row]
            for part in range(LINKABLE, UNLINKABLE + (attachment.kind == LINEAR)):
                mass = hypothesis.mass - attachment.mass
                low, high = mass_window(tables, catalogue, part, mass, hypothesis.tolerance)
                if part == UNLINKABLE:
                    screen(tables, spectrum, low, high, counts)
                for rank in range(high - low if model.exhaustive else best_counted(tables, counts, low, high, best)):
                    form = low + rank if model.exhaustive else best[rank].form
                    if counts[form] < _MIN_COUNT and not model.exhaustive:
                        break
                    begin_chain(tables, state, chain, form, attachment.kind, attachment.end, attachment.mass, 0)
                    score_cleavages(tables, spectrum, chain, False)
                    draft.prior = attachment.prior + precursor_prior(model, hypothesis, chain.mass + chain.shift)
                    draft.total = draft.prior + place_link(tables, state, chain, attachment.end)
                    draft.kind, draft.attachment, draft.hypothesis, draft.rank = attachment.kind, row, number, rank
                    set_chains(draft, chain, chain, False)
                    offer(scratch.singles, scratch.draft)
