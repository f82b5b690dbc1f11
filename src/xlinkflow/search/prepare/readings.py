"""Kernels that turn a peak list into neutral masses, each with the credit that a match to it earns."""

import math

import numpy as np

from xlinkflow.chemistry.masses import ISOTOPE_SPACING, OXYGEN_18_SHIFT, PROTON
from xlinkflow.compiled import Record, inline_kernel, inner_kernel
from xlinkflow.search.arrays import MAX_FRAGMENT_MASS, NONE, READING_BINS_PER_DA, Batch, Scratch, Spectrum

MAX_GUESSED_CHARGE = 4
MAX_LABELS = 4
_MASS_PER_HEAVY_ATOM = 1850.0  # a peptide of this mass holds one heavy isotope on average
_MASS_PER_CHARGE = 250.0
_MIN_MASS_WITHOUT_MONOISOTOPIC, _USUAL_MASS_WITHOUT_MONOISOTOPIC = 1400.0, 2000.0
_DENSITY_REACH_MZ = 60.0
_RANKS_PER_E_FOLD = 12.0


@inline_kernel
def _next_isotope(mz: np.ndarray, owner: np.ndarray, peak: int, charge: int, tolerance: float) -> int:
    target, found = mz[peak] + ISOTOPE_SPACING / charge, NONE
    for other in range(peak + 1, len(mz)):
        if mz[other] > target + tolerance:
            break
        if owner[other] == NONE and abs(mz[other] - target) <= tolerance:
            found, tolerance = other, abs(mz[other] - target)
    return found


@inner_kernel
def _envelope_size(
    mz: np.ndarray, intensity: np.ndarray, owner: np.ndarray, peak: int, charge: int, tolerance: float
) -> int:
    """How many isotope peaks follow from this one. A peak far too tall for its place starts another ion."""
    heavy_atoms, size = mz[peak] * charge / _MASS_PER_HEAVY_ATOM, 1
    while True:
        following = _next_isotope(mz, owner, peak, charge, tolerance)
        if following == NONE or intensity[following] > intensity[peak] * (0.4 + 3.0 * heavy_atoms / size):
            return size
        peak, size = following, size + 1


@inner_kernel
def _find_clusters(
    spectrum: Spectrum, mz: np.ndarray, intensity: np.ndarray, owner: np.ndarray, relative: float, absolute: float
) -> None:
    state = spectrum.state[0]
    for peak in range(len(mz)):
        owner[peak] = NONE
    for peak in range(len(mz)):
        if owner[peak] != NONE:
            continue
        tolerance, charge, size = mz[peak] * relative + absolute, 0, 1
        if peak + 1 < len(mz) and mz[peak + 1] - mz[peak] <= ISOTOPE_SPACING + tolerance:
            for trial in range(1, state.charge + 1):
                if resolves(tolerance, trial):
                    trial_size = _envelope_size(mz, intensity, owner, peak, trial, tolerance)
                    if trial_size > 1 and trial_size >= size:
                        charge, size = trial, trial_size
        cluster, member = spectrum.clusters[state.clusters], peak
        cluster.mz, cluster.charge, cluster.intensity = mz[peak], charge, 0.0
        cluster.discount, cluster.is_rivals = 0.0, False
        for count in range(size):
            owner[member] = state.clusters
            cluster.intensity += intensity[member]
            if count + 1 < size:
                member = _next_isotope(mz, owner, member, charge, tolerance)
        state.clusters += 1


@inline_kernel
def resolves(tolerance: float, charge: int) -> bool:
    return tolerance * charge < ISOTOPE_SPACING / 4


@inner_kernel
def _add_reading(
    spectrum: Spectrum, cluster: int, origin: int, charge: int, isotope: int, mass: float, width: float, credit: float
) -> None:
    state = spectrum.state[0]
    if mass - width <= 0 or mass + width >= MAX_FRAGMENT_MASS - 1:
        return
    first = int((mass - width) * READING_BINS_PER_DA)
    for number in range(first, int((mass + width) * READING_BINS_PER_DA) + 1):
        reading = spectrum.readings[state.readings]
        reading.mass, reading.tolerance, reading.credit = mass, width, credit
        reading.cluster, reading.origin, reading.charge, reading.isotope = cluster, origin, charge, isotope
        reading.bin, reading.next, reading.is_copy = number, spectrum.heads[number], number > first
        spectrum.heads[number] = state.readings
        state.readings += 1


@inline_kernel
def _rank_bucket(intensity: float, tallest: float, buckets: int) -> int:
    return int(min(math.log(tallest / max(intensity, 1e-30)) * _RANKS_PER_E_FOLD, buckets - 1))


@inner_kernel
def _read_clusters(
    spectrum: Spectrum, model: Record, first: int, origin: int, relative: float, absolute: float, limit: float
) -> None:
    """A chance match is likelier where peaks are dense, and less likely to hit a tall one."""
    state = spectrum.state[0]
    clusters, ranks, tallest = spectrum.clusters[first : state.clusters], state.ranks, 1e-30
    for bucket in range(len(ranks)):
        ranks[bucket] = 0
    for cluster in clusters:
        tallest = max(tallest, cluster.intensity)
    for cluster in clusters:
        ranks[_rank_bucket(cluster.intensity, tallest, len(ranks))] += 1
    for bucket in range(1, len(ranks)):
        ranks[bucket] += ranks[bucket - 1]

    exact_match = math.log(model.error_slope / (1 - math.exp(-model.error_slope)))
    low = high = 0
    for number in range(len(clusters)):
        cluster = clusters[number]
        while clusters[low].mz < cluster.mz - _DENSITY_REACH_MZ:
            low += 1
        while high < len(clusters) and clusters[high].mz <= cluster.mz + _DENSITY_REACH_MZ:
            high += 1
        tolerance = cluster.mz * relative + absolute
        # Peptide fragments crowd into a band of each nominal mass, which widens with m/z.
        band = 0.1 + cluster.mz * 1e-4
        chance = (high - low + 3) / _DENSITY_REACH_MZ * tolerance / min(1.0, band + 2 * tolerance)
        rank = ranks[_rank_bucket(cluster.intensity, tallest, len(ranks))] + 1
        credit = exact_match - math.log(chance) + model.intensity * (math.log((len(clusters) + 1) / rank) - 1)
        if origin == 0:
            state.chance += min(chance, 1.0) / len(clusters)

        lowest, highest = cluster.charge, cluster.charge
        if cluster.charge == 0:
            lowest, highest = 1, min(state.charge, MAX_GUESSED_CHARGE)
        for charge in range(lowest, highest + 1):
            mass, width = (cluster.mz - PROTON) * charge, tolerance * charge
            if mass > limit or (cluster.charge == 0 and charge > 1 and cluster.mz < _MASS_PER_CHARGE):
                break
            if cluster.charge:
                own = credit + model.confirmed_charge
            elif resolves(tolerance, 1):
                own = credit + model.guessed_charge * math.log2(charge)
            else:
                # A fragment takes about its share of the protons. With several, its isotopes merge at the average mass.
                own = credit + model.unresolved
                own -= model.unresolved_charge * (charge - max(state.charge * mass / limit, 1.0)) ** 2
                if charge > 1:
                    mass -= model.towards_average_mass * mass * ISOTOPE_SPACING / _MASS_PER_HEAVY_ATOM
            if charge == state.charge > 1:
                own += model.full_charge
            for labels in range(model.max_labels + 1):
                labelled = mass - labels * OXYGEN_18_SHIFT
                odds = own + model.fragment_label_odds[labels]
                _add_reading(spectrum, first + number, origin, charge, 0, labelled, width, odds)
            if cluster.charge and mass > _MIN_MASS_WITHOUT_MONOISOTOPIC:
                growth = model.missing_monoisotopic_growth * math.log(mass / _USUAL_MASS_WITHOUT_MONOISOTOPIC)
                odds = own + min(model.missing_monoisotopic + growth, -0.5)
                _add_reading(spectrum, first + number, origin, charge, 1, mass - ISOTOPE_SPACING, width, odds)


@inner_kernel
def _list_hypotheses(state: Record, model: Record, query: Record, hypotheses: np.ndarray) -> None:
    state.hypotheses, isotope, tried = 0, 0, 0
    while query.isotope_mask >> isotope:
        if query.isotope_mask >> isotope & 1:
            for labels in range(model.max_labels + 1):
                hypothesis = hypotheses[state.hypotheses]
                hypothesis.mass = query.mass - isotope * ISOTOPE_SPACING - labels * OXYGEN_18_SHIFT
                hypothesis.tolerance = query.mass * model.precursor_relative + model.precursor_absolute
                hypothesis.prior = model.precursor_label_odds[labels] - model.isotope_error * tried
                hypothesis.isotope, hypothesis.labels = isotope, labels
                state.lighter_by[state.hypotheses] = hypotheses[0].mass - hypothesis.mass
                state.hypotheses += 1
            tried += 1
        isotope += 1


@inner_kernel
def read_spectrum(spectrum: Spectrum, scratch: Scratch, model: Record, batch: Batch, query: Record) -> None:
    """Replace the spectrum at hand with this query's MS2 scan and its MS3 scans."""
    state = spectrum.state[0]
    for number in range(state.readings):
        spectrum.heads[spectrum.readings[number].bin] = NONE
    state.clusters, state.readings, state.ions, state.chance = 0, 0, 0, 0.0
    state.charge, state.activation = query.charge, query.activation
    state.ms3_scans = query.stop_ms3 - query.first_ms3
    _list_hypotheses(state, model, query, scratch.hypotheses)

    row, relative, absolute, peaks_read = query.spectrum, model.fragment_relative, model.fragment_absolute, 0
    for origin in range(state.ms3_scans + 1):
        if origin:
            scan = batch.ms3_scans[query.first_ms3 + origin - 1]
            row, relative, absolute = scan.spectrum, scan.relative, scan.absolute
            state.ms3_mz[origin - 1] = scan.precursor_mz
        start, stop, first = batch.peak_offsets[row], batch.peak_offsets[row + 1], state.clusters
        owner = scratch.cluster_of_peak[peaks_read:]
        _find_clusters(spectrum, batch.mz[start:stop], batch.intensity[start:stop], owner, relative, absolute)
        _read_clusters(spectrum, model, first, origin, relative, absolute, query.mass + 2 * ISOTOPE_SPACING)
        peaks_read += stop - start
    # With a wide tolerance no peak says much, and the bar must come down.
    state.least_credit = min(model.min_lookup_credit, max(-math.log(max(state.chance, 1e-9)), 0.0))


@inline_kernel
def best_reading(spectrum: Spectrum, model: Record, mass: float, origins: int) -> tuple[float, int]:
    """The credit for a fragment of this neutral mass, and the reading that earns it; 0 and NONE without one."""
    best, found = 0.0, NONE
    number = np.uint64(int(mass * READING_BINS_PER_DA))
    node = spectrum.heads[number] if number < np.uint64(len(spectrum.heads)) else NONE
    while node != NONE:
        reading = spectrum.readings[np.uint32(node)]
        error = abs(reading.mass - mass)
        if error <= reading.tolerance and origins >> reading.origin & 1:
            discount = spectrum.clusters[np.uint32(reading.cluster)].discount
            credit = reading.credit - model.error_slope * error / reading.tolerance - discount
            if credit > best:
                best, found = credit, node
        node = reading.next
    return best, found
