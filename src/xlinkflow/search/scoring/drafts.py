"""Kernels that keep the best few explanations of a spectrum, and weigh their prior odds."""

import numpy as np

from xlinkflow.compiled import Record, inline_kernel, inner_kernel
from xlinkflow.search.arrays import NONE, Catalogue, Tables


@inline_kernel
def precursor_prior(model: Record, hypothesis: Record, mass: float) -> float:
    return hypothesis.prior - model.precursor_error_slope * abs(mass - hypothesis.mass) / hypothesis.tolerance


@inner_kernel
def self_bonus(tables: Tables, catalogue: Catalogue, first: int, second: int) -> float:
    """Far fewer pairs lie within one protein than between two, yet they are commoner. A decoy counts as its target."""
    offsets, proteins = catalogue.occurrence_offsets, catalogue.occurrence_proteins
    peptide_a, peptide_b = tables.forms[first].peptide, tables.forms[second].peptide
    a, b = offsets[peptide_a], offsets[peptide_b]
    while a < offsets[peptide_a + 1] and b < offsets[peptide_b + 1]:
        if proteins[a] == proteins[b]:
            return catalogue.self_bonus[proteins[a]]
        if proteins[a] < proteins[b]:
            a += 1
        else:
            b += 1
    return 0.0


@inline_kernel
def set_peptides(draft: Record, first: Record, second: Record, has_second: bool) -> None:
    draft.form_a, draft.kind_a, draft.end_a, draft.shift_a = first.form, first.kind, first.end, first.shift
    draft.form_b, draft.kind_b, draft.end_b, draft.shift_b = second.form, second.kind, second.end, second.shift
    draft.site_a, draft.site_b = NONE, NONE
    if not has_second:
        draft.form_b = NONE


@inner_kernel
def clear(drafts: np.ndarray) -> None:
    for draft in drafts:
        draft.total = -np.inf


@inner_kernel
def offer(drafts: np.ndarray, new: np.ndarray) -> None:
    """Insert `new[0]` by its total. The same peptides, in either order, stand only once for each kind."""
    draft, slot = new[0], len(drafts) - 1
    for number in range(len(drafts)):
        held = drafts[number]
        in_order = held.form_a == draft.form_a and held.form_b == draft.form_b
        crossed = held.form_a == draft.form_b and held.form_b == draft.form_a
        if held.total > -np.inf and held.kind == draft.kind and (in_order or crossed):
            slot = number
    if draft.total <= drafts[slot].total:
        return
    while slot > 0 and drafts[slot - 1].total < draft.total:
        drafts[slot] = drafts[slot - 1]
        slot -= 1
    drafts[slot] = new[0]
