"""Kernels that score one peptide against the spectrum, and place its link."""

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.compiled import Record, inline_kernel, inner_kernel
from xlinkflow.database.link_sites import INSIDE
from xlinkflow.search.arrays import CROSSLINK, LINEAR, LOOPLINK, NONE, Spectrum, Tables
from xlinkflow.search.scoring.cleavages import has_sites, intact_evidence, walk

_MS3_ISOLATION_MZ = 0.6


@inner_kernel
def _admit_ms3_scans(state: Record, peptide: Record, end: Record) -> None:
    """An MS3 scan counts only for a peptide that, with a stub, is the ion that it isolated."""
    for stub in range(end.stub_count):
        peptide.stub_origins[stub] = 0
        for scan in range(state.ms3_scans):
            for charge in range(1, state.charge + 1):
                mz = (peptide.mass + end.stubs[stub] + ISOTOPE_SPACING / 2) / charge + PROTON
                if abs(mz - state.ms3_mz[scan]) < _MS3_ISOLATION_MZ + ISOTOPE_SPACING / charge:
                    peptide.stub_origins[stub] |= 2 << scan
        peptide.origins |= peptide.stub_origins[stub]


@inline_kernel
def begin_peptide(
    tables: Tables, state: Record, peptide: Record, number: int, kind: int, end: int, shift: float, side: int
) -> None:
    model, form = tables.model[0], tables.forms[number]
    peptide.form, peptide.kind, peptide.end, peptide.side = number, kind, end, side
    peptide.mass, peptide.shift, peptide.origins = tables.masses[number], shift, 1
    peptide.site, peptide.loop_site, peptide.shifts = NONE, NONE, 1
    peptide.prior = -model.variable_modification * form.variable_modifications
    peptide.prior -= model.missed_cleavage * max(form.missed_cleavages - 1, 0)
    if state.ms3_scans and kind == CROSSLINK:
        _admit_ms3_scans(state, peptide, tables.ends[end])


@inner_kernel
def score_cleavages(tables: Tables, spectrum: Spectrum, peptide: Record, has_partner: bool) -> None:
    """The first half of scoring a peptide; `place_link` completes it."""
    walk(tables, spectrum, peptide, False)
    peptide.intact = intact_evidence(tables, spectrum, peptide, False) if has_partner else 0.0


@inline_kernel
def site_penalty(tables: Tables, form: Record, end: int, site: int) -> float:
    place = form.first_place if site == 0 else form.last_place if site == form.length - 1 else INSIDE
    return tables.site_penalty[end, place, tables.codes[form.offset + site]]


@inline_kernel
def _allow_for_poor_fragmentation(model: Record, evidence: float, cost: float) -> float:
    """Some peptides give few ions of any kind. Then a gap says less, and so does a match."""
    poor = model.poor_share_of_credit * (evidence + cost) - model.poor_share_of_cost * cost - model.poor_fragmentation
    return max(evidence, poor)


@inner_kernel
def _place_loop(tables: Tables, state: Record, peptide: Record, evidence: float) -> float:
    """Both ends sit in this peptide, in either order, and no fragment comes from between them."""
    form, best, end = tables.forms[peptide.form], -np.inf, peptide.end
    for order in range(2):
        first_end = end ^ order
        before, after, opening, opening_site = 0.0, evidence, -np.inf, NONE
        for site in range(form.length):
            if site:
                before, after = before + state.right[site], after - state.left[site]
            opening -= tables.model[0].looped_cost
            closed = opening + after - site_penalty(tables, form, first_end ^ 1, site)
            if closed > best:
                best, peptide.end, peptide.site, peptide.loop_site = closed, first_end, opening_site, site
            opened = before - site_penalty(tables, form, first_end, site)
            if opened > opening:
                opening, opening_site = opened, site
    return best


@inner_kernel
def place_link(tables: Tables, state: Record, peptide: Record, end: int) -> float:
    """Put this linker end on its best site, and return the peptide's whole score; -inf if no site takes it."""
    form, evidence, cost = tables.forms[peptide.form], 0.0, 0.0
    peptide.end = end
    for cut in range(1, form.length):
        evidence, cost = evidence + state.left[cut], cost + state.costs[0, cut]
    if peptide.kind == LOOPLINK:
        evidence = _place_loop(tables, state, peptide, evidence)
        for cut in range(peptide.site + 1, peptide.loop_site + 1):
            cost -= state.costs[0, cut]
    elif peptide.kind != LINEAR:
        running, running_cost, evidence = evidence, cost, -np.inf
        for site in range(form.last_site + 1):
            if site:
                running += state.right[site] - state.left[site]
                running_cost += state.costs[1, site] - state.costs[0, site]
            score = running - site_penalty(tables, form, end, site)
            if score > evidence:
                evidence, cost, peptide.site = score, running_cost, site
    if evidence > -np.inf:
        evidence = _allow_for_poor_fragmentation(tables.model[0], evidence, cost)
    return evidence + peptide.intact + peptide.prior


@inner_kernel
def claim_peaks(tables: Tables, spectrum: Spectrum, peptide: Record, has_partner: bool) -> float:
    """Credit the peptide's peaks once each, keep them from the next peptide, and return the peptide's whole score."""
    state, form = spectrum.state[0], tables.forms[peptide.form]
    peptide.intact = intact_evidence(tables, spectrum, peptide, True) if has_partner else 0.0
    peptide.beside_site[0] = peptide.beside_site[1] = 0.0
    walk(tables, spectrum, peptide, True)
    model, evidence, cost = tables.model[0], 0.0, 0.0
    for cut in range(1, form.length):
        if cut > max(peptide.site, peptide.loop_site) or not has_sites(tables, peptide):
            evidence, cost = evidence + state.left[cut], cost + state.costs[0, cut]
        elif cut <= peptide.site:
            evidence, cost = evidence + state.right[cut], cost + state.costs[1, cut]
        else:
            evidence -= model.looped_cost
    penalty = 0.0 if peptide.kind == LINEAR else site_penalty(tables, form, peptide.end, peptide.site)
    if peptide.kind == LOOPLINK:
        penalty += site_penalty(tables, form, peptide.end ^ 1, peptide.loop_site)
    peptide.evidence = _allow_for_poor_fragmentation(model, evidence - penalty, cost)
    return peptide.evidence + peptide.intact + peptide.prior


@inner_kernel
def release_peaks(spectrum: Spectrum) -> None:
    state = spectrum.state[0]
    for ion in spectrum.ions[: state.ions]:
        spectrum.clusters[ion.cluster].discount = 0.0
    state.ions = 0
