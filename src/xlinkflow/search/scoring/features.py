"""Kernels that describe the winning explanation from the ions that it claimed."""

import math

import numpy as np

from xlinkflow.chemistry.masses import PROTON
from xlinkflow.compiled import Record, inner_kernel
from xlinkflow.search.arrays import (
    ALL_CLASS,
    FREE_CLASS,
    INTERNAL_ION,
    LINKED_CLASS,
    NONE,
    PEPTIDE_ION,
    SINGLE_CLASS,
    SITE_CLASS,
    Spectrum,
    Tables,
)
from xlinkflow.search.scoring.cleavages import BARE, TAKEN, cut_range, variants
from xlinkflow.search.scoring.secondary import MAX_INTERNAL_RESIDUES

_CUTS_AROUND_SITE = 2


@inner_kernel
def _tally(classes: np.ndarray, peptide: Record, cut: int, is_linked: bool) -> None:
    classes[SINGLE_CLASS] += 1
    classes[ALL_CLASS] += 1
    classes[LINKED_CLASS if is_linked else FREE_CLASS] += 1
    if peptide.site != NONE and -_CUTS_AROUND_SITE < cut - peptide.site <= _CUTS_AROUND_SITE:
        classes[SITE_CLASS] += 1


@inner_kernel
def _count_tried(tables: Tables, state: Record, peptide: Record, tried: np.ndarray) -> None:
    model, length = tables.model[0], tables.forms[peptide.form].length
    for variant in range(BARE, variants(tables, state, peptide)):
        for row in range(model.series_count[state.activation]):
            is_left = (model.series_is_suffix[state.activation, row] != 0) == (variant == BARE)
            first, stop = cut_range(tables, peptide, is_left, True)
            for cut in range(first, stop):
                _tally(tried, peptide, cut, variant != BARE)
    for cut in range(1, length):
        tried[ALL_CLASS] += max(min(MAX_INTERNAL_RESIDUES, length - 1 - cut) - 1, 0)


@inner_kernel
def describe_peptide(tables: Tables, spectrum: Spectrum, peptide: Record, match: Record) -> None:
    """Count the peptide's fragments by class, and correlate them with the spectrum."""
    state, side, length = spectrum.state[0], peptide.side, tables.forms[peptide.form].length
    matched, tried = match.class_matched[side], match.class_tried[side]
    ions_at_cut, stubs_at_cut = state.left, state.right
    _count_tried(tables, state, peptide, tried)
    total = tallest = roots = 0.0
    for cluster in spectrum.clusters[: state.clusters]:
        total, tallest = total + cluster.intensity, max(tallest, cluster.intensity)
        roots += math.sqrt(cluster.intensity)
    for cut in range(length):
        ions_at_cut[cut] = stubs_at_cut[cut] = 0

    explained = explained_roots = 0.0
    for number in range(state.ions):
        ion = spectrum.ions[number]
        if ion.side != side:
            continue
        if not ion.is_primary:
            matched[ALL_CLASS] += ion.series == INTERNAL_ION
            match.losses[side] += ion.series != INTERNAL_ION
        elif ion.series != PEPTIDE_ION:
            _tally(matched, peptide, ion.cut, ion.is_linked)
            ions_at_cut[ion.cut] += 1
            if spectrum.clusters[ion.cluster].is_rivals:
                _tally(match.class_shared[side], peptide, ion.cut, ion.is_linked)
            explained += spectrum.clusters[ion.cluster].intensity
            explained_roots += math.sqrt(spectrum.clusters[ion.cluster].intensity)
            stubs_at_cut[ion.cut] += ion.stub != NONE
            match.doublets[side] += ion.stub != NONE and stubs_at_cut[ion.cut] == 2

    # As in cross-correlation, the overlap that the same fragments would have at random offsets is taken off.
    background = tried[SINGLE_CLASS] * state.chance * roots / max(state.clusters, 1)
    match.xcorr[side] = (explained_roots - background) / math.sqrt(max(tallest, 1e-30))
    match.intensity_share[side] = explained / max(total, 1e-30)
    peptide.fragments, peptide.cleavages, peptide.streak, streak = int(matched[SINGLE_CLASS]), 0, 0, 0
    for cut in range(1, length):
        streak = streak + 1 if ions_at_cut[cut] else 0
        peptide.cleavages, peptide.streak = peptide.cleavages + (streak > 0), max(peptide.streak, streak)


@inner_kernel
def explained_intensity(spectrum: Spectrum) -> float:
    """The share of the intensity that any ion has claimed."""
    total, explained = 1e-30, 0.0
    for cluster in spectrum.clusters[: spectrum.state[0].clusters]:
        total += cluster.intensity
        if cluster.discount:
            explained += cluster.intensity
    return explained / total


@inner_kernel
def describe_peaks(spectrum: Spectrum, match: Record) -> None:
    """How much of the spectrum is explained, how accurately, and how much of it the rival explains too."""
    state, count, sums, squares, absolutes, missing = spectrum.state[0], 0, 0.0, 0.0, 0.0, 0
    for ion in spectrum.ions[: state.ions]:
        if ion.is_primary and ion.origin == 0:
            ppm = (ion.observed_mass - ion.mass) / (ion.mass + ion.charge * PROTON) * 1e6
            count, sums, squares, absolutes = count + 1, sums + ppm, squares + ppm * ppm, absolutes + abs(ppm)
            missing += ion.isotope
    count = max(count, 1)
    match.fragment_ppm_mean, match.fragment_abs_ppm = sums / count, absolutes / count
    match.fragment_ppm_sd = math.sqrt(max(squares / count - (sums / count) ** 2, 0.0))
    match.missing_monoisotopic, match.chance = missing / count, state.chance

    peaks, credited, shared = 0, 0, 0
    for cluster in spectrum.clusters[: state.clusters]:
        if cluster.discount:
            peaks += 1
        if cluster.discount == TAKEN:
            credited, shared = credited + 1, shared + cluster.is_rivals
    match.explained_intensity, match.explained_peaks = explained_intensity(spectrum), peaks / max(state.clusters, 1)
    match.shared_with_rival = shared / max(credited, 1)
