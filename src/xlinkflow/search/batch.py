"""The one kernel that Python calls: it takes a run of queries through the coarse and the fine pass."""

import numpy as np

from xlinkflow.compiled import Record, inner_kernel, outer_kernel, part_of_kernel
from xlinkflow.database.store import Partition
from xlinkflow.search.arrays import (
    CROSSLINK,
    LINEAR,
    NONE,
    Batch,
    Catalogue,
    Findings,
    Scratch,
    Spectrum,
    Tables,
)
from xlinkflow.search.candidates.coarse import (
    LINKABLE,
    count_hits,
    credit_doublets,
    list_lookups,
    mass_window,
    part_count,
)
from xlinkflow.search.candidates.homodimers import try_false_homodimers
from xlinkflow.search.candidates.pairs import draft_pairs
from xlinkflow.search.candidates.singles import draft_singles
from xlinkflow.search.prepare.readings import read_spectrum
from xlinkflow.search.references import by_reference
from xlinkflow.search.scoring.drafts import clear, precursor_prior, self_bonus
from xlinkflow.search.scoring.explain import challenge_with_loop_link, evaluate, find_rival, rescore
from xlinkflow.search.scoring.features import describe_peaks, describe_peptide
from xlinkflow.search.scoring.peptides import release_peaks
from xlinkflow.search.scoring.secondary import explain_precursor
from xlinkflow.search.scoring.sites import describe_sites

COUNT, COUNT_AND_SCORE, ANNOTATE = range(3)
_CROWD_REACH_DA = 0.03


@inner_kernel
def _calculated_mass(tables: Tables, draft: Record) -> float:
    if draft.form_b == NONE or draft.kind == CROSSLINK:
        return tables.masses[draft.form_a] + draft.shift_a
    return tables.masses[draft.form_a] + draft.shift_a + tables.masses[draft.form_b] + draft.shift_b


@part_of_kernel
def _linear_comes_first(tables: Tables, spectrum: Spectrum, scratch: Scratch) -> bool:
    """With formaldehyde, a well covered linear peptide takes the spectrum before any pair is tried."""
    model, draft, fragments = tables.model[0], scratch.singles[0], 0
    if not model.linear_first or draft.total == -np.inf or draft.kind != LINEAR:
        return False
    evaluate(tables, spectrum, scratch.peptides, draft)
    for ion in spectrum.ions[: spectrum.state[0].ions]:
        fragments += ion.is_primary
    ratio = fragments / tables.forms[draft.form_a].length
    return fragments >= model.linear_min_fragments and ratio > model.linear_min_ratio


@inner_kernel
def _report_best(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, findings: Findings, query: int
) -> None:
    match, peptides = findings.matches[query], findings.peptides[query]
    model, pairs, singles = tables.model[0], scratch.pairs, scratch.singles
    winner = pairs[0] if pairs[0].total > singles[0].total else singles[0]
    match.kind, match.rival, match.single_rival = NONE, -np.inf, singles[0].total
    if winner.total == -np.inf:
        return
    rival = winner
    for drafts in (pairs, singles):
        number = find_rival(tables, drafts, winner)
        if number != NONE and drafts[number].total > match.rival:
            rival, match.rival = drafts[number], drafts[number].total
    if match.rival > -np.inf:
        evaluate(tables, spectrum, findings.rivals[query], rival)
        match.rival_kind, match.rival_attachment = rival.kind, rival.attachment
        for ion in spectrum.ions[: spectrum.state[0].ions]:
            spectrum.clusters[ion.cluster].is_rivals |= ion.is_primary

    match.total, hypothesis = evaluate(tables, spectrum, peptides, winner), scratch.hypotheses[winner.hypothesis]
    match.kind, match.attachment, match.rank = winner.kind, winner.attachment, winner.rank
    match.isotope, match.labels = hypothesis.isotope, hypothesis.labels
    match.calculated_mass, match.observed_mass = _calculated_mass(tables, winner), hypothesis.mass
    match.precursor_prior = precursor_prior(model, hypothesis, match.calculated_mass)
    weakest = peptides[0]
    describe_peptide(tables, spectrum, peptides[0], match)
    if winner.form_b != NONE:
        describe_peptide(tables, spectrum, peptides[1], match)
        match.self_bonus = self_bonus(tables, catalogue, winner.form_a, winner.form_b)
        weakest = peptides[0] if peptides[0].evidence < peptides[1].evidence else peptides[1]
    reach = max(hypothesis.tolerance, _CROWD_REACH_DA)
    for part in range(part_count(weakest.kind == LINEAR)):
        low, high = mass_window(tables, catalogue, part, weakest.mass, reach)
        match.competitors += (high - low) * hypothesis.tolerance / reach
    explain_precursor(spectrum, model, match.calculated_mass)
    describe_peaks(spectrum, match)
    describe_sites(tables, spectrum, peptides, scratch.peptides, winner.kind)


@inner_kernel
def _annotate(
    tables: Tables, spectrum: Spectrum, scratch: Scratch, batch: Batch, query: Record, draft: Record, out: np.ndarray
) -> None:
    """Give each peak the ion of its cluster: the first primary one if there is any."""
    evaluate(tables, spectrum, scratch.peptides, draft)
    explain_precursor(spectrum, tables.model[0], _calculated_mass(tables, draft))
    state, row, peaks_read = spectrum.state[0], query.spectrum, 0
    for origin in range(state.ms3_scans + 1):
        if origin:
            row = batch.ms3_scans[query.first_ms3 + origin - 1].spectrum
        for peak in range(batch.peak_offsets[row], batch.peak_offsets[row + 1]):
            for number in range(state.ions):
                if spectrum.ions[number].cluster == scratch.cluster_of_peak[peaks_read] and not out[peak].is_primary:
                    out[peak] = spectrum.ions[number]
            peaks_read += 1


@inner_kernel
def _search(
    tables: Tables, catalogue: Catalogue, spectrum: Spectrum, scratch: Scratch, counts: np.ndarray, stop: int
) -> None:
    clear(scratch.singles)
    clear(scratch.pairs)
    credit_doublets(tables, catalogue, spectrum, stop, counts)
    draft_singles(tables, catalogue, spectrum, scratch, counts)
    rescore(tables, spectrum, scratch, scratch.singles)
    if not _linear_comes_first(tables, spectrum, scratch):
        release_peaks(spectrum)
        draft_pairs(tables, catalogue, spectrum, scratch, counts, stop)
        rescore(tables, spectrum, scratch, scratch.pairs)
        challenge_with_loop_link(tables, spectrum, scratch)


@outer_kernel
def process(
    task: int,
    first: int,
    stop: int,
    batch: Batch,
    tables: Tables,
    catalogue: Catalogue,
    partition: Partition,
    spectrum: Spectrum,
    scratch: Scratch,
    counts: np.ndarray,
    findings: Findings,
) -> None:
    """Do one task for the queries `first:stop`.

    As many queries as `counts` has rows are counted together. With a partitioned index each query needs its own row,
    which COUNT fills for all partitions but the last.
    """
    tables, catalogue = by_reference(tables), by_reference(catalogue)
    spectrum, scratch, model = by_reference(spectrum), by_reference(scratch), tables.model[0]
    for start in range(first, stop, len(counts)):
        requests, listed = scratch.requests[: min(len(counts), stop - start)], 0
        for row in range(len(requests)):
            query = batch.queries[start + row]
            read_spectrum(spectrum, scratch, model, batch, query)
            if task == ANNOTATE:
                _annotate(tables, spectrum, scratch, batch, query, findings.drafts[start + row], findings.peak_ions)
                continue
            request, heaviest = requests[row], scratch.hypotheses[0]
            mass = heaviest.mass + model.max_link_loss
            _, request.forms = mass_window(tables, catalogue, LINKABLE, mass, heaviest.tolerance)
            request.first, listed = listed, list_lookups(spectrum, scratch, model, listed)
            request.stop = listed
        count_hits(partition, requests, scratch.lookups, scratch.hits, counts)
        for row in range(len(requests) if task == COUNT_AND_SCORE else 0):
            number = start + row
            if len(requests) > 1:
                read_spectrum(spectrum, scratch, model, batch, batch.queries[number])
            _search(tables, catalogue, spectrum, scratch, counts[row], requests[row].forms)
            _report_best(tables, catalogue, spectrum, scratch, findings, number)
            if findings.matches[number].kind != NONE:
                try_false_homodimers(tables, catalogue, spectrum, scratch, counts[row], findings.matches[number])
