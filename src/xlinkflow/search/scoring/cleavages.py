"""Kernels that gather a peptide's evidence, cleavage by cleavage.

Each backbone cleavage is scored twice: `left` with the link on its N-terminal side, and `right` with the link on its
C-terminal side. A site's score is then a running sum, so trying every residue costs no more than trying one.
"""

import numpy as np

from xlinkflow.compiled import Record, inline_kernel, inner_kernel
from xlinkflow.search.arrays import (
    CROSSLINK,
    LINEAR,
    LOOPLINK,
    NONE,
    PEPTIDE_ION,
    READING_BINS_PER_DA,
    Spectrum,
    Tables,
)
from xlinkflow.search.prepare.readings import best_reading

TAKEN = 1e6
"""The discount of a peak that has been credited."""
BARE, LOADED = -2, -1
"""Variants of an ion: without the link, or with all that hangs on the site. From 0 up, with that stub."""


@inner_kernel
def claim(
    spectrum: Spectrum, node: int, mass: float, side: int, series: int, cut: int, number: int, variant: int
) -> None:
    """Note that a reading is a primary ion, so that its peak is not credited again."""
    state, reading = spectrum.state[0], spectrum.readings[node]
    ion = spectrum.ions[state.ions]
    ion.mass, ion.observed_mass, ion.cluster = mass, reading.mass, reading.cluster
    ion.charge, ion.origin, ion.isotope = reading.charge, reading.origin, reading.isotope
    ion.side, ion.series, ion.cut, ion.number = side, series, cut, number
    ion.stub, ion.is_linked, ion.loss, ion.is_primary = max(variant, NONE), variant != BARE, 0, True
    spectrum.clusters[reading.cluster].discount = TAKEN
    state.ions += 1


@inline_kernel
def has_sites(tables: Tables, peptide: Record) -> bool:
    return peptide.kind != LINEAR and tables.ends[peptide.end].is_localised


@inline_kernel
def variants(tables: Tables, state: Record, peptide: Record) -> int:
    """Where the peptide's ion variants stop."""
    if peptide.kind == LINEAR:
        return LOADED
    if peptide.kind == LOOPLINK or not tables.model[0].cleaves_linker[state.activation]:
        return 0
    return tables.ends[peptide.end].stub_count


@inline_kernel
def cut_range(tables: Tables, peptide: Record, is_left: bool, is_placed: bool) -> tuple[int, int]:
    """The cuts, as numbers of residues before them, that can have the link on their left, or on their right."""
    form = tables.forms[peptide.form]
    first, stop = 1, int(form.length)
    if has_sites(tables, peptide):
        if is_left:
            first = 1 + (max(peptide.site, peptide.loop_site) if is_placed else form.first_site)
        else:
            stop = 1 + (peptide.site if is_placed else form.last_site)
    return first, stop


@inline_kernel
def _cap(model: Record, cut: int, length: int) -> float:
    return model.cap_y1 if cut == length - 1 else model.cleavage_caps[min(cut, length - cut, 3)]


@inner_kernel
def walk(tables: Tables, spectrum: Spectrum, peptide: Record, claims: bool) -> None:
    """Fill `left` and `right` for all the form's sites; with `claims`, for the peptide's own, likeliest ions first."""
    model, state, form = tables.model[0], spectrum.state[0], tables.forms[peptide.form]
    length, activation, heads = int(form.length), state.activation, spectrum.heads
    prefixes, left, right = state.prefixes, state.left, state.right
    prefix, codes = model.terminus_mass[form.n_terminus], tables.codes[form.offset :]
    for cut in range(1, length):
        prefix += model.residue_mass[codes[cut - 1]]
        prefixes[cut], left[cut], right[cut] = prefix, 0.0, 0.0
    is_sited, last_bin = has_sites(tables, peptide), np.uint64(len(heads) - 1)

    # LOADED takes one turn for each of the peptide's shifts.
    for turn in range(BARE, variants(tables, state, peptide) + peptide.shifts - 1):
        variant = min(turn, LOADED) if turn < LOADED + peptide.shifts else turn - peptide.shifts + 1
        added, odds, origins = 0.0, 0.0, peptide.origins if variant == BARE else 1
        if variant == LOADED:
            added = peptide.shift - state.lighter_by[turn - LOADED]
            if peptide.kind == CROSSLINK:
                odds += model.carries_partner
            if peptide.shifts > 1:
                odds -= model.open_precursor
        elif variant >= 0:
            added, odds = tables.ends[peptide.end].stubs[variant], model.carries_stub
            origins |= peptide.stub_origins[variant] & peptide.origins
            if added == 0 and not is_sited:
                continue
        for row in range(model.series_count[activation]):
            is_suffix, series = model.series_is_suffix[activation, row] != 0, model.series[activation, row]
            is_left = is_suffix == (variant == BARE)
            first, stop = cut_range(tables, peptide, is_left, claims)
            if model.exclude_y1 and is_suffix and variant == BARE:
                stop -= 1
            sign, base = (-1.0, peptide.mass) if is_suffix else (1.0, 0.0)
            base += added + model.series_offset[activation, row] + model.label_offset[form.label, series]
            evidence = left if is_left or not is_sited else right
            for cut in range(first, stop):
                mass = base + sign * prefixes[np.uint64(cut)]
                if heads[min(np.uint64(int(mass * READING_BINS_PER_DA)), last_bin)] == NONE:
                    continue
                credit, node = best_reading(spectrum, model, mass, origins)
                if node != NONE:
                    gain = max(credit + odds + model.series_odds[activation, row], 0.0)
                    evidence[cut] += gain
                    if claims:
                        if variant < 0:
                            peptide.beside_site[np.intp(is_left)] += min(gain, _cap(model, cut, length))
                        claim(
                            spectrum, node, mass, peptide.side, series, cut, length - cut if is_suffix else cut, variant
                        )

    suffix_cost, prefix_cost = model.suffix_cost[activation], model.prefix_cost[activation]
    left_cost, right_cost, is_loaded = state.costs[0], state.costs[1], is_sited and peptide.kind == CROSSLINK
    for cut in range(1, length):
        scale, cap = model.cost_after_residue[codes[cut - 1]], _cap(model, cut, length)
        suffix, prefix = suffix_cost[length - cut], prefix_cost[cut]
        left_cost[cut] = scale * (suffix + (model.loaded_cost if is_loaded else prefix))
        right_cost[cut] = scale * (prefix + (model.loaded_cost if is_loaded else suffix))
        on_left = left[cut] - left_cost[cut]
        on_right = right[cut] - right_cost[cut] if is_sited else on_left
        left[cut], right[cut] = min(on_left, cap), min(on_right, cap)
        state.excess[0, cut], state.excess[1, cut] = on_left - left[cut], on_right - right[cut]


@inner_kernel
def intact_evidence(tables: Tables, spectrum: Spectrum, peptide: Record, claims: bool) -> float:
    """Evidence from the whole peptide, parted from its partner: with a stub these are the signature ions."""
    model, best, total, found = tables.model[0], 0.0, 0.0, 0
    stubs = tables.ends[peptide.end].stub_count if peptide.kind == CROSSLINK else 0
    if stubs:
        first, last = 0, stubs - 1
    else:
        first, last = BARE, LOADED if peptide.kind == CROSSLINK else BARE
    for variant in range(first, last + 1):
        if stubs:
            mass, odds = peptide.mass + tables.ends[peptide.end].stubs[variant], model.signature_ion
        elif peptide.kind == CROSSLINK:
            linker = tables.ends[peptide.end].link_mass if variant == LOADED else 0.0
            mass, odds = peptide.mass + linker, model.intact_peptide
        else:
            mass, odds = peptide.mass + peptide.shift, model.signature_ion
        credit, node = best_reading(spectrum, model, mass, 1)
        if node != NONE:
            evidence = max(credit + odds, 0.0)
            best, total, found = max(best, evidence), total + evidence, found + 1
            if claims:
                claim(spectrum, node, mass, peptide.side, PEPTIDE_ION, 0, 0, variant)
    peptide.signature_ions = min(found, 2) if stubs else 0
    return best + model.further_intact_ions * (total - best)
