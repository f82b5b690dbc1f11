"""Kernels that draft single peptides: linear, mono-linked or loop-linked."""

import numpy as np

from xlinkflow.compiled import part_of_kernel
from xlinkflow.search.arrays import LINEAR, Catalogue, Scratch, Spectrum, Tables
from xlinkflow.search.candidates.coarse import UNLINKABLE, mass_window, part_count, screen
from xlinkflow.search.candidates.picking import best_counted
from xlinkflow.search.scoring.drafts import offer, precursor_prior, set_peptides
from xlinkflow.search.scoring.peptides import begin_peptide, place_link, score_cleavages

_SCORED_PER_WINDOW = 3
_MIN_COUNT = 2


@part_of_kernel
def draft_singles(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray
) -> None:
    model, state, peptide, draft = tables.model[0], spectrum.state[0], scratch.peptides[0], scratch.draft[0]
    best = scratch.partners[:_SCORED_PER_WINDOW]
    for number in range(state.hypotheses):
        hypothesis = scratch.hypotheses[number]
        for row in range(len(catalogue.attachments)):
            attachment = catalogue.attachments[row]
            for part in range(part_count(attachment.kind == LINEAR)):
                mass = hypothesis.mass - attachment.mass
                low, high = mass_window(tables, catalogue, part, mass, hypothesis.tolerance)
                if part == UNLINKABLE:
                    screen(tables, spectrum, low, high, counts)
                found = high - low if model.exhaustive else best_counted(counts, low, high, best)
                for rank in range(found):
                    form = low + rank if model.exhaustive else best[rank].form
                    if counts[form] < _MIN_COUNT and not model.exhaustive:
                        break
                    begin_peptide(tables, state, peptide, form, attachment.kind, attachment.end, attachment.mass, 0)
                    score_cleavages(tables, spectrum, peptide, False)
                    draft.prior = attachment.prior + precursor_prior(model, hypothesis, peptide.mass + peptide.shift)
                    draft.total = draft.prior + place_link(tables, state, peptide, attachment.end)
                    draft.kind, draft.attachment, draft.hypothesis, draft.rank = attachment.kind, row, number, rank
                    set_peptides(draft, peptide, peptide, False)
                    offer(scratch.singles, scratch.draft)
