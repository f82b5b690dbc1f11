"""Kernels that score one peptide against the spectrum, and place its link.

Evidence is gathered per backbone cleavage, once with the link to its left and once to its right. The score of a site
is then a running sum, so trying every residue costs no more than trying one.
"""

import math

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, PROTON
from xlinkflow.compiled import Record, inline_kernel, inner_kernel
from xlinkflow.database.link_sites import INSIDE
from xlinkflow.search.readings import best_reading
from xlinkflow.search.structures import CROSSLINK, LINEAR, LOOPLINK, NONE, PEPTIDE_ION, Spectrum, Tables

TAKEN = 1e6
"""The discount of a peak that has been credited."""
UNLINKED, LINK_IN_PREFIX, LINK_IN_SUFFIX, LINK_ANYWHERE, INSIDE_LOOP = 0, 1, 2, 3, 4
_MS3_ISOLATION_MZ = 0.6
_EQUALLY_GOOD = 1.0


@inner_kernel
def begin_chain(
    tables: Tables, state: Record, chain: Record, number: int, kind: int, end: int, shift: float, side: int
) -> None:
    model, form = tables.model[0], tables.forms[number]
    chain.form, chain.kind, chain.end, chain.side = number, kind, end, side
    chain.mass, chain.shift, chain.origins = tables.masses[number], shift, 1
    chain.site, chain.loop_site = NONE, NONE
    chain.prior = -model.variable_modification * form.variable_modifications
    chain.prior -= model.missed_cleavage * max(form.missed_cleavages - 1, 0)
    # An MS3 scan counts only for a peptide that, with a stub, is the ion that it isolated.
    for scan in range(state.ms3_scans if kind == CROSSLINK else 0):
        for stub in tables.ends[end].stubs[: tables.ends[end].stub_count]:
            for charge in range(1, state.charge + 1):
                mz = (chain.mass + stub + ISOTOPE_SPACING / 2) / charge + PROTON
                if abs(mz - state.ms3_mz[scan]) < _MS3_ISOLATION_MZ + ISOTOPE_SPACING / charge:
                    chain.origins |= 2 << scan


@inner_kernel
def claim(
    spectrum: Spectrum, node: int, mass: float, side: int, series: int, cut: int, number: int, stub: int, linked: bool
) -> None:
    """Note that a reading is a primary ion, so that its peak is not credited again."""
    state, reading = spectrum.state[0], spectrum.readings[node]
    ion = spectrum.ions[state.ions]
    ion.mass, ion.observed_mass, ion.cluster = mass, reading.mass, reading.cluster
    ion.charge, ion.origin, ion.isotope = reading.charge, reading.origin, reading.isotope
    ion.side, ion.series, ion.cut, ion.number, ion.stub, ion.is_linked = side, series, cut, number, stub, linked
    ion.loss, ion.is_primary = 0, True
    spectrum.clusters[reading.cluster].discount = TAKEN
    state.ions += 1


@inline_kernel
def _cleavage_evidence(
    tables: Tables, spectrum: Spectrum, chain: Record, cut: int, length: int, prefix: float, link: int, claims: bool
) -> float:
    model, activation = tables.model[0], spectrum.state[0].activation
    stubs = 0
    if link != UNLINKED and chain.kind != LOOPLINK and model.cleaves_linker[activation]:
        stubs = tables.ends[chain.end].stub_count
    best = total = 0.0
    for row in range(model.series_count[activation]):
        is_suffix = model.series_is_suffix[activation, row]
        bare = (chain.mass - prefix if is_suffix else prefix) + model.series_offset[activation, row]
        holds_link = link & (LINK_IN_SUFFIX if is_suffix else LINK_IN_PREFIX) != 0
        # Variant -2 is the bare ion, -1 carries all that hangs on the site, and the rest carry a stub.
        first = -1 if holds_link and link != LINK_ANYWHERE else -2
        for variant in range(first, stubs if holds_link else -1):
            mass, odds = bare, model.series_odds[activation, row]
            if variant >= 0:
                mass, odds = bare + tables.ends[chain.end].stubs[variant], odds + model.carries_stub
            elif variant == -1:
                mass, odds = bare + chain.shift, odds + model.carries_partner * (chain.kind == CROSSLINK)
            credit, node = best_reading(spectrum, model, mass, chain.origins)
            if node == NONE or (mass == bare and variant >= 0 and first == -2):
                continue
            number = length - cut if is_suffix else cut
            if model.exclude_y1 and is_suffix and number == 1 and variant == -2:
                continue
            evidence = max(credit + odds, 0.0)
            best, total = max(best, evidence), total + evidence
            if claims:
                series = model.series[activation, row]
                claim(spectrum, node, mass, chain.side, series, cut, number, max(variant, NONE), variant > -2)
    cap = model.cap_y1 if cut == length - 1 else model.cleavage_caps[min(cut, length - cut, 3)]
    return min(best + model.further_ions * (total - best), cap) - model.cleavage_cost


@inline_kernel
def link_position(tables: Tables, chain: Record, cut: int) -> int:
    """Where the chain's link lies, seen from the cleavage after `cut` residues."""
    if chain.kind == LINEAR:
        return UNLINKED
    if not tables.ends[chain.end].is_localised:
        return LINK_ANYWHERE
    if cut <= chain.site:
        return LINK_IN_SUFFIX
    return INSIDE_LOOP if cut <= chain.loop_site else LINK_IN_PREFIX


@inner_kernel
def _walk(tables: Tables, spectrum: Spectrum, chain: Record, claims: bool) -> None:
    """Fill `left` and `right` for every site that the form has; with `claims`, for the chain's own site alone."""
    model, state, form = tables.model[0], spectrum.state[0], tables.forms[chain.form]
    is_fixed = claims or chain.kind == LINEAR or not tables.ends[chain.end].is_localised
    prefix = model.terminus_mass[form.n_terminus]
    for cut in range(1, form.length):
        prefix += model.residue_mass[tables.codes[form.offset + cut - 1]]
        first = LINK_IN_PREFIX if cut > form.first_site else LINK_IN_SUFFIX
        last = LINK_IN_SUFFIX if cut <= form.last_site else LINK_IN_PREFIX
        if is_fixed:
            first = last = link_position(tables, chain, cut)
        for link in range(first, last + 1):
            evidence = 0.0
            if link != INSIDE_LOOP:
                evidence = _cleavage_evidence(tables, spectrum, chain, cut, form.length, prefix, link, claims)
            if link == first:
                state.left[cut] = evidence
            state.right[cut] = evidence


@inner_kernel
def _intact_evidence(tables: Tables, spectrum: Spectrum, chain: Record, claims: bool) -> float:
    """Evidence from the whole peptide, parted from its partner: with a stub these are the signature ions."""
    model, best, total, found = tables.model[0], 0.0, 0.0, 0
    stubs = tables.ends[chain.end].stub_count if chain.kind == CROSSLINK else 0
    for variant in range(stubs if stubs else 1 + (chain.kind == CROSSLINK)):
        if stubs:
            mass, odds = chain.mass + tables.ends[chain.end].stubs[variant], model.signature_ion
        elif chain.kind == CROSSLINK:
            mass, odds = chain.mass + variant * tables.ends[chain.end].link_mass, model.intact_peptide
        else:
            mass, odds = chain.mass + chain.shift, model.signature_ion
        credit, node = best_reading(spectrum, model, mass, 1)
        if node != NONE:
            evidence = max(credit + odds, 0.0)
            best, total, found = max(best, evidence), total + evidence, found + 1
            if claims:
                stub = variant if stubs else NONE
                claim(spectrum, node, mass, chain.side, PEPTIDE_ION, 0, 0, stub, stubs > 0 or variant > 0)
    chain.signature_ions = min(found, 2) if stubs else 0
    return best + model.further_ions * (total - best)


@inner_kernel
def score_cleavages(tables: Tables, spectrum: Spectrum, chain: Record, has_partner: bool) -> None:
    """The first half of scoring a chain; `place_link` completes it."""
    _walk(tables, spectrum, chain, False)
    chain.intact = _intact_evidence(tables, spectrum, chain, False) if has_partner else 0.0


@inline_kernel
def _site_penalty(tables: Tables, form: Record, end: int, site: int) -> float:
    place = form.first_place if site == 0 else form.last_place if site == form.length - 1 else INSIDE
    return tables.site_penalty[end, place, tables.codes[form.offset + site]]


@inner_kernel
def _place_loop(tables: Tables, state: Record, chain: Record, evidence: float) -> float:
    """Both ends sit in this peptide, in either order, and no fragment comes from between them."""
    form, best = tables.forms[chain.form], -np.inf
    for order in range(2):
        first_end = chain.end ^ order
        before, after, opening, opening_site = 0.0, evidence, -np.inf, NONE
        for site in range(form.length):
            if site:
                before, after = before + state.right[site], after - state.left[site]
            closed = opening + after - _site_penalty(tables, form, first_end ^ 1, site)
            if closed > best:
                best, chain.site, chain.loop_site = closed, opening_site, site
            opened = before - _site_penalty(tables, form, first_end, site)
            if opened > opening:
                opening, opening_site = opened, site
    return best


@inner_kernel
def place_link(tables: Tables, state: Record, chain: Record, end: int) -> float:
    """Put this linker end on its best site, and return the chain's whole score; -inf if no site takes it."""
    form, evidence = tables.forms[chain.form], 0.0
    chain.end = end
    for cut in range(1, form.length):
        evidence += state.left[cut]
    if chain.kind == LOOPLINK:
        evidence = _place_loop(tables, state, chain, evidence)
    elif chain.kind != LINEAR:
        running, evidence = evidence, -np.inf
        for site in range(form.length):
            if site:
                running += state.right[site] - state.left[site]
            state.site_scores[site] = running - _site_penalty(tables, form, end, site)
            if state.site_scores[site] > evidence:
                evidence, chain.site = state.site_scores[site], site
    chain.evidence = evidence
    return evidence + chain.intact + chain.prior


@inner_kernel
def weigh_sites(tables: Tables, state: Record, chain: Record) -> None:
    """After `place_link`: how sure the site is, and which sites are as good. Among equals the middle one is chosen."""
    chain.site_probability, chain.first_good_site, chain.last_good_site = 1.0, chain.site, chain.site
    if chain.kind == LINEAR or chain.kind == LOOPLINK or chain.site == NONE:
        return
    scores = state.site_scores[: tables.forms[chain.form].length]
    best, odds, ties = scores[chain.site], 0.0, 0
    for site in range(len(scores)):
        odds += math.exp(scores[site] - best)
        ties += scores[site] == best
        if scores[site] > best - _EQUALLY_GOOD:
            chain.first_good_site, chain.last_good_site = min(chain.first_good_site, site), site
    chain.site_probability, skipped = 1 / odds, (ties - 1) // 2
    for site in range(len(scores)):
        if scores[site] == best:
            if skipped == 0:
                chain.site = site
            skipped -= 1


@inner_kernel
def claim_peaks(tables: Tables, spectrum: Spectrum, chain: Record, has_partner: bool) -> float:
    """Credit the chain's peaks once each, keep them from the next chain, and return the chain's whole score."""
    state, form = spectrum.state[0], tables.forms[chain.form]
    chain.intact = _intact_evidence(tables, spectrum, chain, True) if has_partner else 0.0
    _walk(tables, spectrum, chain, True)
    before = after = 0.0
    for cut in range(1, form.length):
        if cut <= chain.site:
            before += state.left[cut]
        else:
            after += state.left[cut]
    chain.before_site, chain.after_site, chain.evidence = before, after, before + after
    if chain.kind == LOOPLINK:
        chain.evidence -= min(
            _site_penalty(tables, form, chain.end, chain.site)
            + _site_penalty(tables, form, chain.end ^ 1, chain.loop_site),
            _site_penalty(tables, form, chain.end ^ 1, chain.site)
            + _site_penalty(tables, form, chain.end, chain.loop_site),
        )
    elif chain.kind != LINEAR:
        chain.evidence -= _site_penalty(tables, form, chain.end, chain.site)
    return chain.evidence + chain.intact + chain.prior


@inner_kernel
def release_peaks(spectrum: Spectrum) -> None:
    state = spectrum.state[0]
    for ion in spectrum.ions[: state.ions]:
        spectrum.clusters[ion.cluster].discount = 0.0
    state.ions = 0
