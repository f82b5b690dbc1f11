"""The null of homodimers, which no decoy imitates: one right peptide, whose double happens to fit the precursor.

The same hypothesis is tried at NULL_SHIFTS wrong masses, where it is false for certain. Each that would have won its
spectrum stands for 1 / NULL_SHIFTS false homodimers. It takes the spectrum from no real explanation.
"""

import numpy as np

from xlinkflow.compiled import Record, inner_kernel, part_of_kernel
from xlinkflow.search.arrays import CROSSLINK, NULL_SHIFTS, Catalogue, Scratch, Spectrum, Tables
from xlinkflow.search.candidates.coarse import LINKABLE, mass_window
from xlinkflow.search.candidates.picking import best_counted
from xlinkflow.search.scoring.drafts import precursor_prior, self_bonus
from xlinkflow.search.scoring.features import explained_intensity
from xlinkflow.search.scoring.peptides import begin_peptide, claim_peaks, place_link, release_peaks, score_cleavages
from xlinkflow.search.scoring.secondary import explain_internal_ions, explain_losses, explain_precursor

_SHIFT_DA = 1.000495  # peptide masses cluster at this spacing, so that a shifted mass fits as often as the right one
_LEAST_SHIFT = 10  # beyond the isotope errors of a true homodimer
_MOST_SHIFT = _LEAST_SHIFT + NULL_SHIFTS // 2 - 1
_PEPTIDES_TRIED = 2


@part_of_kernel
def _try_shifted(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, form: int, end: int, match: Record
) -> None:
    model, state, peptide = tables.model[0], spectrum.state[0], scratch.peptides[0]
    mass = 2 * tables.masses[form] + tables.ends[end].link_mass
    for hypothesis in scratch.hypotheses[: state.hypotheses]:
        shift = int(np.floor((hypothesis.mass - mass) / _SHIFT_DA + 0.5))
        shifted = mass + shift * _SHIFT_DA
        if not _LEAST_SHIFT <= abs(shift) <= _MOST_SHIFT or abs(shifted - hypothesis.mass) > hypothesis.tolerance:
            continue
        release_peaks(spectrum)
        begin_peptide(tables, state, peptide, form, CROSSLINK, end, hypothesis.mass - tables.masses[form], 0)
        score_cleavages(tables, spectrum, peptide, True)
        score, fit = place_link(tables, state, peptide, end), precursor_prior(model, hypothesis, shifted)
        prior = model.pair_prior + fit + self_bonus(tables, catalogue, form, form)
        if prior + score + min(score, model.second_copy) <= match.total:
            continue
        match.null_shifts += 1
        if match.null_shifts == 1 or score + fit > match.null_evidence + match.null_precursor_prior:
            claim_peaks(tables, spectrum, peptide, True)
            explain_losses(tables, spectrum, peptide, 0)
            explain_internal_ions(tables, spectrum, peptide)
            explain_precursor(spectrum, model, hypothesis.mass)
            match.null_evidence, match.null_precursor_prior = peptide.evidence + peptide.prior, fit
            match.null_explained_intensity = explained_intensity(spectrum)
            match.null_id = tables.forms[form].peptide * (2 * _MOST_SHIFT + 1) + shift + _MOST_SHIFT


@inner_kernel
def try_false_homodimers(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray, match: Record
) -> None:
    """Fill in the `null_` fields of a finished match."""
    best = scratch.partners[:_PEPTIDES_TRIED]
    for end in range(0, len(tables.ends), 2):
        if tables.ends[end].is_searched:
            half = (scratch.hypotheses[0].mass - tables.ends[end].link_mass) / 2
            low, high = mass_window(tables, catalogue, LINKABLE, half, _MOST_SHIFT / 2 + 3)
            for counted in best[: best_counted(counts, low, high, best)]:
                if not tables.forms[counted.form].decoy:  # decoys have their own rows
                    _try_shifted(tables, catalogue, spectrum, scratch, counted.form, end, match)
    release_peaks(spectrum)
