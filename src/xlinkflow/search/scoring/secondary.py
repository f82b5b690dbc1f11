"""Kernels for ions of lower priority: neutral losses, a ions, internal ions and the precursor.

They say little about a sequence, but a peak that they explain is weak evidence for the other peptide.
"""

from xlinkflow.chemistry.masses import AMMONIA, CARBON_MONOXIDE, WATER
from xlinkflow.compiled import Record, inner_kernel
from xlinkflow.search.arrays import (
    A_ION,
    B_ION,
    INTERNAL_ION,
    NONE,
    PEPTIDE_ION,
    PRECURSOR_ION,
    Y_ION,
    Spectrum,
    Tables,
)
from xlinkflow.search.prepare.readings import best_reading
from xlinkflow.search.scoring.cleavages import BARE, claim

MAX_INTERNAL_RESIDUES = 6
_LOSS_MASSES = (0.0, WATER, AMMONIA)


@inner_kernel
def _explain(spectrum: Spectrum, model: Record, mass: float, origins: int, side: int, series: int) -> float:
    """Add a secondary ion if an unclaimed peak matches, and return that peak's credit."""
    credit, node = best_reading(spectrum, model, mass, origins)
    if node == NONE or spectrum.clusters[spectrum.readings[node].cluster].discount:
        return 0.0
    claim(spectrum, node, mass, side, series, 0, 0, BARE)
    ion = spectrum.ions[spectrum.state[0].ions - 1]
    ion.is_primary, spectrum.clusters[ion.cluster].discount = False, model.explained_otherwise
    return credit


@inner_kernel
def explain_losses(tables: Tables, spectrum: Spectrum, peptide: Record, first_ion: int) -> None:
    """Look for water and ammonia lost from the peptide's b, y and intact ions, and for the a ion of each b ion."""
    model, state = tables.model[0], spectrum.state[0]
    for parent in spectrum.ions[first_ion : state.ions]:
        if parent.series != B_ION and parent.series != Y_ION and parent.series != PEPTIDE_ION:
            continue
        for loss in range(len(_LOSS_MASSES)):
            if loss == 0 and parent.series != B_ION:  # turn 0 looks for the a ion
                continue
            mass = parent.mass - (_LOSS_MASSES[loss] if loss else CARBON_MONOXIDE)
            if _explain(spectrum, model, mass, peptide.origins, peptide.side, parent.series if loss else A_ION):
                ion = spectrum.ions[state.ions - 1]
                ion.cut, ion.number, ion.stub, ion.is_linked = parent.cut, parent.number, parent.stub, parent.is_linked
                ion.loss = loss


@inner_kernel
def explain_internal_ions(tables: Tables, spectrum: Spectrum, peptide: Record) -> float:
    """Look for link-free pieces from two cleavages, and return their evidence."""
    model, state, form, evidence = tables.model[0], spectrum.state[0], tables.forms[peptide.form], 0.0
    if not model.cleaves_linker[state.activation]:
        return evidence
    for start in range(1, form.length - 2):
        mass = 0.0
        for last in range(start, min(start + MAX_INTERNAL_RESIDUES, form.length - 1)):
            if last == peptide.site or last == peptide.loop_site:
                break
            mass += model.residue_mass[tables.codes[form.offset + last]]
            credit = _explain(spectrum, model, mass, 1, peptide.side, INTERNAL_ION) if last > start else 0.0
            if credit:
                ion = spectrum.ions[state.ions - 1]
                ion.cut, ion.number = start, last - start + 1
                evidence += min(max(credit + model.internal_ion, 0.0), model.cap_internal_ion)
    return evidence


@inner_kernel
def explain_precursor(spectrum: Spectrum, model: Record, mass: float) -> None:
    for loss in range(len(_LOSS_MASSES)):
        if _explain(spectrum, model, mass - _LOSS_MASSES[loss], 1, 0, PRECURSOR_ION):
            spectrum.ions[spectrum.state[0].ions - 1].loss = loss
