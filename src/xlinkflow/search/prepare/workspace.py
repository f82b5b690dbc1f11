"""Queries as kernel arrays, and the memory that one thread needs for them. Kernels allocate nothing themselves."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.chemistry.masses import PROTON
from xlinkflow.search import arrays
from xlinkflow.search.prepare.readings import MAX_GUESSED_CHARGE
from xlinkflow.search.prepare.tables import frozen
from xlinkflow.search.queries import Queries
from xlinkflow.study.sections.search import Search

_MASK_BITS = 32
_PAIR_DRAFTS, _SINGLE_DRAFTS = 8, 3


class Workspace(NamedTuple):
    spectrum: arrays.Spectrum
    scratch: arrays.Scratch


def make_batch(queries: Queries, settings: Search) -> arrays.Batch:
    """One query for each charge of each spectrum. MS3 peak lists follow those of the MS2 scans."""
    spectra, ms3 = queries.spectra, queries.ms3
    masks = np.where(spectra["isotope_mask"].to_numpy(np.int64) > 0, spectra["charge_mask"].to_numpy(np.int64), 0)
    rows, charges = np.nonzero(masks[:, None] >> np.arange(1, _MASK_BITS) & 1)
    listed = np.zeros(len(rows), arrays.QUERY)
    listed["spectrum"], listed["charge"] = rows, charges + 1
    listed["mass"] = (spectra["precursor_mz"].to_numpy(np.float64)[rows] - PROTON) * listed["charge"]
    listed["isotope_mask"] = spectra["isotope_mask"].to_numpy(np.int64)[rows]
    chosen = settings.fragmentation
    listed["activation"] = spectra["activation"].to_numpy(np.int64)[rows] if chosen == "auto" else Activation[chosen]
    parents = ms3["parent_row"].to_numpy(np.int64)
    listed["first_ms3"] = np.searchsorted(parents, rows)
    listed["stop_ms3"] = np.minimum(np.searchsorted(parents, rows, "right"), listed["first_ms3"] + arrays.MAX_MS3)

    scans = np.zeros(len(ms3), arrays.MS3_SCAN)
    scans["precursor_mz"], scans["spectrum"] = ms3["precursor_mz"], len(spectra) + np.arange(len(ms3))
    for unit in ("relative", "absolute"):
        coarse, fine = getattr(settings.ms3_ion_trap_tolerance, unit), getattr(settings.fragment_tolerance, unit)
        scans[unit] = np.where(ms3["ion_trap"].to_numpy(bool), coarse, fine)
    offsets, mz, intensity = queries.peaks
    if len(ms3):
        offsets = np.concatenate((offsets, queries.ms3_peaks.offsets[1:] + len(mz)))
        mz = np.concatenate((mz, queries.ms3_peaks.mz))
        intensity = np.concatenate((intensity, queries.ms3_peaks.intensity))
    listed = listed[(listed["mass"] > 0) & (listed["mass"] < np.inf)]
    return arrays.Batch(listed, scans, frozen(offsets, np.int64), frozen(mz, np.float64), frozen(intensity, np.float32))


def make_workspace(batch: arrays.Batch, model: np.void, together: int = 1) -> Workspace:
    """Sized for the worst that this batch can ask. Pages that are never touched cost no memory."""
    queries, scans, offsets = batch.queries, batch.ms3_scans, batch.peak_offsets
    ms3_offsets = offsets[len(offsets) - len(scans) - 1 :]
    sizes = np.diff(offsets)[queries["spectrum"]] + ms3_offsets[queries["stop_ms3"]] - ms3_offsets[queries["first_ms3"]]
    peaks, variants = int(sizes.max(initial=1)), int(model["max_labels"]) + 1
    relative = scans["relative"].max(initial=model["fragment_relative"])
    absolute = scans["absolute"].max(initial=model["fragment_absolute"])
    widest_da = max(0.25, arrays.MAX_FRAGMENT_MASS * relative + MAX_GUESSED_CHARGE * absolute)
    readings = peaks * (MAX_GUESSED_CHARGE * variants + 1)
    hypotheses = int(np.bitwise_count(queries["isotope_mask"]).max(initial=1)) * variants
    lookups = readings * model["lookup_offset_count"].max() * (1 + model["distinct_stub_count"] + hypotheses)
    spectrum = arrays.Spectrum(
        heads=np.full(arrays.MAX_FRAGMENT_MASS * arrays.READING_BINS_PER_DA, arrays.NONE, np.int32),
        readings=np.zeros(readings * (int(2 * widest_da * arrays.READING_BINS_PER_DA) + 3), arrays.READING),
        clusters=np.zeros(peaks, arrays.CLUSTER),
        ions=np.zeros(4 * peaks, arrays.ION),
        state=np.zeros(1, arrays.STATE),
    )
    scratch = arrays.Scratch(
        cluster_of_peak=np.zeros(peaks, np.int32),
        hypotheses=np.zeros(hypotheses, arrays.HYPOTHESIS),
        requests=np.zeros(together, arrays.REQUEST),
        lookups=np.zeros(together * lookups, arrays.SPAN),
        hits=np.zeros(lookups, arrays.SPAN),
        chunk_keys=np.zeros(model["linkable"] // arrays.CHUNK + 1, np.int32),
        first_peptides=np.zeros(model["longlist"], arrays.COUNTED),
        first_scores=np.zeros(model["shortlist"]),
        partners=np.zeros(int(model["partners_of_best"]), arrays.COUNTED),
        pairs=np.zeros(_PAIR_DRAFTS, arrays.DRAFT),
        singles=np.zeros(_SINGLE_DRAFTS, arrays.DRAFT),
        draft=np.zeros(1, arrays.DRAFT),
        peptides=np.zeros(2, arrays.PEPTIDE),
    )
    return Workspace(spectrum, scratch)


def make_findings(queries: int, peaks: int = 0) -> arrays.Findings:
    peak_ions = np.zeros(peaks, arrays.ION)
    peak_ions["series"] = arrays.NONE
    return arrays.Findings(
        np.zeros(queries, arrays.MATCH),
        np.zeros((queries, 2), arrays.PEPTIDE),
        np.zeros((queries, 2), arrays.PEPTIDE),
        np.zeros(queries, arrays.DRAFT),
        peak_ions,
    )
