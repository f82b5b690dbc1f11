"""Kernels that gather, for the winning explanation, what speaks for each peptide alone and for each of its sites."""

import numpy as np

from xlinkflow.compiled import Record, inner_kernel
from xlinkflow.search.arrays import B_ION, CROSSLINK, MONOLINK, NONE, Spectrum, Tables
from xlinkflow.search.prepare.readings import best_reading
from xlinkflow.search.scoring.cleavages import BARE, claim, walk
from xlinkflow.search.scoring.peptides import claim_peaks, release_peaks, site_penalty
from xlinkflow.search.scoring.secondary import explain_internal_ions, explain_losses


@inner_kernel
def _weigh_sites(tables: Tables, spectrum: Spectrum, peptide: Record) -> None:
    model, state, form = tables.model[0], spectrum.state[0], tables.forms[peptide.form]
    # A b1 ion hardly forms. A peak of its mass is another ion: for lysine, y1 less water.
    b1 = model.terminus_mass[form.n_terminus] + model.residue_mass[tables.codes[form.offset]]
    _, node = best_reading(spectrum, model, b1, peptide.origins)
    if node != NONE:
        claim(spectrum, node, b1, peptide.side, B_ION, 1, 1, BARE)
    walk(tables, spectrum, peptide, False)
    running, first_end = 0.0, peptide.end - peptide.end % 2
    for site in range(form.length):
        for turn in range(2):
            peptide.site_penalties[turn, site] = site_penalty(tables, form, first_end + turn, site)
            if site and tables.ends[peptide.end].is_localised:
                cost = state.costs[turn, site]
                credit = (state.right[site] if turn else state.left[site]) + state.excess[turn, site] + cost
                evidence = min(max(credit - model.site_doubt, 0.0), model.site_cap) - model.site_share_of_cost * cost
                running += evidence if turn else -evidence
        peptide.site_ions[site] = model.site_sharpness * running


@inner_kernel
def describe_sites(tables: Tables, spectrum: Spectrum, peptides: np.ndarray, spare: np.ndarray, kind: int) -> None:
    """Each peptide is looked at on the peaks that its partner cannot explain. `spare` holds two PEPTIDE."""
    if kind != CROSSLINK and kind != MONOLINK:
        return
    has_partner = kind == CROSSLINK
    for side in range(2 if has_partner else 1):
        peptide = peptides[side]
        release_peaks(spectrum)
        spare[0], spare[1] = peptides[side], peptides[1 - side]
        if has_partner and spare[0].form != spare[1].form:
            claim_peaks(tables, spectrum, spare[1], True)
            explain_losses(tables, spectrum, spare[1], 0)
            explain_internal_ions(tables, spectrum, spare[1])
        _weigh_sites(tables, spectrum, peptide)
        claim_peaks(tables, spectrum, spare[0], has_partner)
        peptide.own_evidence = spare[0].evidence
