"""Kernels of the coarse pass: index hits are added into one byte per peptide."""

import math

import numpy as np

from xlinkflow.compiled import Record, inline_kernel, inner_kernel, part_of_kernel
from xlinkflow.database.store import Partition
from xlinkflow.prefetch import prefetch
from xlinkflow.search.arrays import LOOKUP_BINS_PER_DA, NONE, Catalogue, Scratch, Spectrum, Tables
from xlinkflow.search.prepare.readings import best_reading

LINKABLE, UNLINKABLE = 0, 1
_LOOK_AHEAD, _LINES_FETCHED, _PER_LINE, _GROUP = 5, 5, 32, 8
_FULL = 255
_MAX_WEIGHT = 6
_MIN_LINKED_MASS = 450.0
_SCREENED_RESIDUES = 9


@inline_kernel
def _lookup_bin(lookup: np.ndarray, mass: float) -> int:
    return min(max(int(mass * LOOKUP_BINS_PER_DA), 0), len(lookup) - 2)


@inline_kernel
def _first_at_least(masses: np.ndarray, lookup: np.ndarray, mass: float) -> int:
    number = _lookup_bin(lookup, mass)
    low, high = int(lookup[number]), int(lookup[number + 1])
    while low < high:
        middle = (low + high) >> 1
        if masses[middle] < mass:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def mass_window(tables: Tables, catalogue: Catalogue, part: int, mass: float, tolerance: float) -> tuple[int, int]:
    """The range of LINKABLE or UNLINKABLE forms within the tolerance of a mass."""
    lookup = catalogue.mass_lookup[part]
    low = _first_at_least(tables.masses, lookup, mass - tolerance)
    return low, _first_at_least(tables.masses, lookup, mass + tolerance)


@inline_kernel
def part_count(is_bare: bool) -> int:
    """A peptide that holds a linker is among the LINKABLE forms. A bare one may be UNLINKABLE too."""
    return 2 if is_bare else 1


@inline_kernel
def may_have_linkable(catalogue: Catalogue, mass: float, tolerance: float) -> bool:
    """A quick test that errs only towards yes."""
    lookup = catalogue.mass_lookup[LINKABLE]
    return lookup[_lookup_bin(lookup, mass - tolerance)] < lookup[_lookup_bin(lookup, mass + tolerance) + 1]


@inner_kernel
def _add_lookup(lookups: np.ndarray, count: int, model: Record, mass: float, tolerance: float, credit: float) -> int:
    if credit < 0:
        return count
    if mass + tolerance <= model.index_min_mass or mass - tolerance >= model.index_max_mass:
        return count
    low, high = max(mass - tolerance, model.index_min_mass), min(mass + tolerance, model.index_max_mass)
    lookup = lookups[count]
    lookup.first = int(math.log(low / model.index_min_mass) * model.index_bins_per_log_mass)
    lookup.stop = int(math.log(high / model.index_min_mass) * model.index_bins_per_log_mass) + 1
    lookup.weight = 1 + int(min(credit, _MAX_WEIGHT))
    return count + 1


@inner_kernel
def list_lookups(spectrum: Spectrum, scratch: Scratch, model: Record, count: int) -> int:
    """Each reading is looked up as it is, less each stub, and as the complement of each precursor mass.

    A fragment that carries the partner weighs the precursor less a link-free fragment, whatever the partner is.
    They follow the `count` look-ups that are listed already, and the new count is returned.
    """
    state, lookups = spectrum.state[0], scratch.lookups
    for reading in spectrum.readings[: state.readings]:
        if reading.is_copy or reading.origin or reading.credit < state.least_credit:
            continue
        direct, tolerance = reading.credit - state.least_credit, np.float64(reading.tolerance)
        indirect = direct - min(model.indirect_lookup, state.least_credit)
        for number in range(model.lookup_offset_count[state.activation]):
            mass = reading.mass - model.lookup_offsets[state.activation, number]
            count = _add_lookup(lookups, count, model, mass, tolerance, direct)
            for stub in model.distinct_stubs[: model.distinct_stub_count]:
                count = _add_lookup(lookups, count, model, mass - stub, tolerance, indirect)
            if mass > _MIN_LINKED_MASS and reading.isotope == 0:
                for hypothesis in scratch.hypotheses[: state.hypotheses]:
                    wider = max(tolerance, hypothesis.tolerance)
                    count = _add_lookup(lookups, count, model, hypothesis.mass - mass, wider, indirect)
    return count


@inline_kernel
def _count_hit(counters: np.ndarray, form: int, weight: int) -> None:
    counters[form] = min(np.uint32(counters[form] + weight), np.uint32(_FULL))


@part_of_kernel
def _count_block(
    bins: np.ndarray, entries: np.ndarray, lookups: np.ndarray, hits: np.ndarray, counters: np.ndarray
) -> None:
    found = 0
    for position in range(len(counters)):
        counters[position] = 0
    # Each look-up starts with two cache misses. They overlap, since neither loop waits for them to branch.
    for lookup in lookups:
        hit = hits[np.uint64(found)]
        hit.first, hit.stop, hit.weight = bins[lookup.first], bins[lookup.stop], lookup.weight
        found += hit.first != hit.stop
    for number in range(found):
        coming, hit = hits[np.uint64(min(number + _LOOK_AHEAD, found - 1))], hits[number]
        for line in range(_LINES_FETCHED):
            prefetch(entries, min(coming.first + line * _PER_LINE, coming.stop))
        # Written in groups, which LLVM unrolls, this takes a fifth less time.
        weight, rest = hit.weight, np.uint32(hit.stop - (hit.stop - hit.first) % np.uint32(_GROUP))
        for start in range(np.int64(hit.first), np.int64(rest), _GROUP):
            for step in range(_GROUP):
                _count_hit(counters, entries[np.uint64(start + step)], weight)
        for entry in range(rest, hit.stop):
            _count_hit(counters, entries[np.uint64(entry)], weight)


@inner_kernel
def count_hits(
    partition: Partition, requests: np.ndarray, lookups: np.ndarray, hits: np.ndarray, counts: np.ndarray
) -> None:
    """Set each request's row of counters for this partition's forms. A block serves all while it is in the cache."""
    for block in range(len(partition.bins)):
        first = partition.first_form + block * partition.block_size
        bins, entries = partition.bins[block], partition.entries[partition.block_starts[block] :]
        stop = min(first + partition.block_size, partition.stop_form)
        for row in range(len(requests)):
            request = requests[row]
            if first < request.forms:
                _count_block(bins, entries, lookups[request.first : request.stop], hits, counts[row][first:stop])


@inner_kernel
def credit_doublets(tables: Tables, catalogue: Catalogue, spectrum: Spectrum, stop: int, counts: np.ndarray) -> None:
    """Two peaks that differ as two stubs do give away a peptide's mass: favour the peptides of that mass."""
    model, state = tables.model[0], spectrum.state[0]
    for end in tables.ends:
        if not end.is_searched or end.stub_count < 2:
            continue
        for reading in spectrum.readings[: state.readings]:
            if reading.is_copy or reading.origin or reading.credit < state.least_credit:
                continue
            mass = reading.mass - end.stubs[0]
            for stub in end.stubs[1 : end.stub_count]:
                _, twin = best_reading(spectrum, model, mass + stub, 1)
                if twin != NONE and spectrum.readings[twin].charge == reading.charge:
                    low, high = mass_window(tables, catalogue, LINKABLE, mass, np.float64(reading.tolerance))
                    for form in range(low, min(high, stop)):
                        _count_hit(counts, form, int(model.doublet_counts))
                    break


@inner_kernel
def screen(tables: Tables, spectrum: Spectrum, low: int, high: int, counts: np.ndarray) -> None:
    """Set the counters of forms outside the index, from their first few y or z ions."""
    model = tables.model[0]
    offset = model.screen_offset[spectrum.state[0].activation]
    for number in range(low, high):
        form, evidence = tables.forms[number], 0.0
        mass = offset + model.terminus_mass[form.c_terminus]
        for residues in range(1, min(form.length, _SCREENED_RESIDUES)):
            mass += model.residue_mass[tables.codes[form.offset + form.length - residues]]
            if residues > 1:
                evidence += best_reading(spectrum, model, mass, 1)[0]
        counts[number] = int(min(evidence, _FULL))
