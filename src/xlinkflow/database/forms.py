"""Forms: peptides with their modifications placed, as flat arrays sorted by mass."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.masses import WATER
from xlinkflow.chemistry.space import MAX_PEPTIDE_LENGTH, MAX_VARIABLE_MODIFICATIONS, MAX_VARIABLE_PER_PEPTIDE
from xlinkflow.compiled import Record, inline_kernel, inner_kernel, kernel
from xlinkflow.database.alphabet import C_END, N_END, CodeTables
from xlinkflow.database.decoys import ProteinText
from xlinkflow.database.digest import AT_OWN_CUT, AT_PROTEIN_END, Peptides
from xlinkflow.database.link_sites import INSIDE, LinkSites
from xlinkflow.prefetch import prefetch

FORM = np.dtype(
    [
        ("offset", "i8"),  # of its residues in `codes`
        ("peptide", "i4"),
        ("protein", "i4"),  # the first that holds it; a decoy has its target's number
        ("first_place", "i2"),  # see LinkSites.place
        ("last_place", "i2"),
        ("length", "u1"),
        ("n_terminus", "u1"),
        ("c_terminus", "u1"),
        ("first_site", "i1"),  # 0-based bounds of the residues that any linker can take; -1 if none can
        ("last_site", "i1"),
        ("variable_modifications", "u1"),
        ("missed_cleavages", "u1"),
        ("label", "u1"),  # index into LABELS
        ("decoy", "?"),
    ],
    align=True,
)
# `choices` packs a 7-bit slot and a 5-bit modification number (from 1) for each variable modification.
# Slot 0 is the N-terminus, slots 1 to n the residues, and slot n + 1 the C-terminus.
_DRAFT = np.dtype(
    [("choices", "i8"), ("peptide", "i4"), ("length", "u1"), ("label", "u1"), ("linkable", "?")], align=True
)
_CHOICE_BITS, _NUMBER_BITS = 12, 5
_LOOK_AHEAD = 4


class Forms(NamedTuple):
    """The first `linkable` forms can take a linker. They are sorted by mass, and so are the rest."""

    masses: np.ndarray
    records: np.ndarray
    codes: np.ndarray
    linkable: int


class _Source(NamedTuple):
    text: ProteinText
    peptides: np.ndarray
    tables: CodeTables
    linkable: np.ndarray  # [place, residue code]
    place: np.ndarray
    max_variable: int


@inline_kernel
def _span(source: _Source, peptide: Record) -> slice:
    start = source.text.offsets[peptide.protein] + peptide.start
    return slice(start, start + peptide.length)


@inline_kernel
def _modified_code(tables: CodeTables, peptide: Record, letters: np.ndarray, slot: int, number: int) -> int:
    """The code that variable modification `number` gives this slot, or 0 if it cannot go there."""
    if slot == 0:
        return tables.variable_terminus[number, N_END, np.intp(peptide.n_border == AT_PROTEIN_END), letters[0]]
    if slot > len(letters):
        return tables.variable_terminus[number, C_END, np.intp(peptide.c_border == AT_PROTEIN_END), letters[-1]]
    is_cut = (slot == 1 and peptide.n_border == AT_OWN_CUT) or (slot == len(letters) and peptide.c_border == AT_OWN_CUT)
    if is_cut and not tables.variable_at_cut[number]:
        return 0
    return tables.variable_residue[number, letters[slot - 1]]


@inner_kernel
def _spell(source: _Source, number: int, choices: int, label: int, form: Record, codes: np.ndarray) -> float:
    """Fill in a form and its codes, and return its mass."""
    peptide, tables = source.peptides[number], source.tables
    letters = source.text.letters[_span(source, peptide)]
    length, targets = len(letters), len(source.text.offsets) // 2
    for position in range(length):
        codes[position] = letters[position]
    form.peptide, form.length, form.missed_cleavages = peptide.peptide, length, peptide.missed_cleavages
    form.protein, form.decoy = peptide.protein % targets, peptide.protein >= targets
    form.n_terminus = tables.fixed_terminus[N_END, np.intp(peptide.n_border == AT_PROTEIN_END), letters[0]]
    form.c_terminus = tables.fixed_terminus[C_END, np.intp(peptide.c_border == AT_PROTEIN_END), letters[-1]]
    form.variable_modifications = 0
    while choices:
        slot, modification = divmod(choices & ((1 << _CHOICE_BITS) - 1), 1 << _NUMBER_BITS)
        code = _modified_code(tables, peptide, letters, slot, modification - 1)
        if slot == 0:
            form.n_terminus = code
        elif slot > length:
            form.c_terminus = code
        else:
            codes[slot - 1] = code
        form.variable_modifications += 1
        choices >>= _CHOICE_BITS
    form.label = label
    form.n_terminus = tables.labelled_terminus[label, form.n_terminus]
    form.c_terminus = tables.labelled_terminus[label, form.c_terminus]
    form.first_place = source.place[N_END, peptide.n_border, form.n_terminus]
    form.last_place = source.place[C_END, peptide.c_border, form.c_terminus]

    mass = WATER + tables.terminus_mass[form.n_terminus] + tables.terminus_mass[form.c_terminus]
    first_site = last_site = -1
    for position in range(length):
        codes[position] = tables.labelled_residue[label, codes[position]]
        mass += tables.residue_mass[codes[position]]
        place = form.first_place if position == 0 else form.last_place if position == length - 1 else INSIDE
        if source.linkable[place, codes[position]]:
            first_site, last_site = position if first_site < 0 else first_site, position
    form.first_site, form.last_site = first_site, last_site
    return mass


@inner_kernel
def _list_options(source: _Source, peptide: Record, options: np.ndarray) -> int:
    letters, count = source.text.letters[_span(source, peptide)], 0
    for slot in range(len(letters) + 2):
        for number in range(len(source.tables.variable_residue)):
            if _modified_code(source.tables, peptide, letters, slot, number):
                options[count] = slot << _NUMBER_BITS | (number + 1)
                count += 1
    return count


class _Scratch(NamedTuple):
    options: np.ndarray
    chosen: np.ndarray
    form: np.ndarray
    codes: np.ndarray


@kernel
def _enumerate(source: _Source, scratch: _Scratch, limit: int, drafts: np.ndarray, masses: np.ndarray) -> int:
    """Count every placing of up to `max_variable` modifications, up to about `limit`, and write those that fit."""
    options, chosen, count, last = scratch.options, scratch.chosen, 0, len(source.peptides) - 1
    for number in range(len(source.peptides)):
        prefetch(source.text.letters, _span(source, source.peptides[min(number + _LOOK_AHEAD, last)]).start)
        option_count = _list_options(source, source.peptides[number], options)
        depth, candidate, choices, is_new = 0, 0, 0, True
        while count <= limit:
            for label in source.tables.labels:
                if is_new and count < len(drafts):
                    form, draft = scratch.form[0], drafts[count]
                    masses[count] = _spell(source, number, choices, label, form, scratch.codes)
                    draft.choices, draft.peptide, draft.label = choices, number, label
                    draft.length, draft.linkable = form.length, form.first_site >= 0
                count += is_new
            is_new = False
            if depth < source.max_variable and candidate < option_count:
                if depth == 0 or options[candidate] >> _NUMBER_BITS != options[chosen[depth - 1]] >> _NUMBER_BITS:
                    chosen[depth], choices, is_new = candidate, choices << _CHOICE_BITS | options[candidate], True
                    depth += 1
                candidate += 1
            elif depth == 0:
                break
            else:
                depth -= 1
                candidate, choices = chosen[depth] + 1, choices >> _CHOICE_BITS
    return count


@kernel
def _spell_all(source: _Source, drafts: np.ndarray, records: np.ndarray, codes: np.ndarray) -> None:
    offset = 0
    for number in range(len(drafts)):
        # Mass order jumps about the peptides and the proteins.
        prefetch(source.peptides, drafts[min(number + 2 * _LOOK_AHEAD, len(drafts) - 1)].peptide)
        coming = source.peptides[drafts[min(number + _LOOK_AHEAD, len(drafts) - 1)].peptide]
        prefetch(source.text.letters, _span(source, coming).start)
        records[number].offset = offset
        draft = drafts[number]
        _spell(source, int(np.int64(draft.peptide)), draft.choices, draft.label, records[number], codes[offset:])
        offset += draft.length


class FormMaker:
    def __init__(
        self, text: ProteinText, peptides: Peptides, tables: CodeTables, sites: LinkSites, max_variable: int
    ) -> None:
        linkable = np.isfinite(sites.penalty).any(axis=0)
        self._source = _Source(text, peptides.first, tables, linkable, sites.place, max_variable)
        self._scratch = _Scratch(
            np.zeros((MAX_PEPTIDE_LENGTH + 2) * MAX_VARIABLE_MODIFICATIONS, np.int64),
            np.zeros(MAX_VARIABLE_PER_PEPTIDE, np.int64),
            np.zeros(1, FORM),
            np.zeros(MAX_PEPTIDE_LENGTH, np.uint8),
        )

    def count(self, limit: int = np.iinfo(np.int64).max - 1) -> int:
        """How many forms there are; counting stops once it is past `limit`."""
        return _enumerate(self._source, self._scratch, limit, np.zeros(0, _DRAFT), np.zeros(0))

    def make(self) -> Forms:
        count = self.count()
        drafts, masses = np.zeros(count, _DRAFT), np.zeros(count)
        _enumerate(self._source, self._scratch, count, drafts, masses)
        order = np.lexsort((masses, ~drafts["linkable"]))
        drafts, masses = drafts.take(order), masses[order]
        del order
        records, codes = np.zeros(count, FORM), np.zeros(drafts["length"].sum(dtype=np.int64), np.uint8)
        _spell_all(self._source, drafts, records, codes)
        return Forms(masses, records, codes, int(drafts["linkable"].sum()))
