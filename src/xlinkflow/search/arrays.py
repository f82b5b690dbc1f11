"""The records and array bundles that the search kernels share."""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.space import MAX_PEPTIDE_LENGTH, MAX_STUBS

KINDS = ("crosslink", "noncovalent", "linear", "monolink", "looplink")
CROSSLINK, NONCOVALENT, LINEAR, MONOLINK, LOOPLINK = range(len(KINDS))
SERIES = ("b", "y", "c", "z", "z+1", "a", "P", "M", "i")
B_ION, Y_ION, C_ION, Z_ION, Z_PLUS_ONE_ION, A_ION, PEPTIDE_ION, PRECURSOR_ION, INTERNAL_ION = range(len(SERIES))
LOSSES = ("", "H2O", "NH3")

NONE = -1
MAX_CHAIN_LENGTH = 2 * MAX_PEPTIDE_LENGTH  # two neighbours may be reported, and annotated, as one peptide
MAX_MS3 = 30
MAX_FRAGMENT_MASS = 20_000
READING_BINS_PER_DA = 8
LOOKUP_BINS_PER_DA = 32
MAX_HYPOTHESES = 160


def _record(*fields: tuple) -> np.dtype:
    return np.dtype(list(fields), align=True)


QUERY = _record(
    ("mass", "f8"),  # neutral, of the heaviest precursor candidate
    ("spectrum", "i8"),  # row of the peaks
    ("first_ms3", "i8"),
    ("stop_ms3", "i8"),
    ("isotope_mask", "i8"),
    ("charge", "i4"),
    ("activation", "i4"),
)
MS3_SCAN = _record(("precursor_mz", "f8"), ("spectrum", "i8"), ("relative", "f8"), ("absolute", "f8"))

HYPOTHESIS = _record(("mass", "f8"), ("tolerance", "f8"), ("prior", "f8"), ("isotope", "i4"), ("labels", "i4"))
"""A neutral mass that the precursor may have."""

CLUSTER = _record(
    ("mz", "f8"),
    ("intensity", "f4"),
    ("discount", "f4"),  # credit lost because an ion has claimed it
    ("charge", "i2"),  # 0 for a lone peak
    ("is_rivals", "?"),
)
"""An isotope envelope or a lone peak."""

READING = _record(
    ("mass", "f8"),
    ("tolerance", "f4"),
    ("credit", "f4"),
    ("next", "i4"),  # in the same bin
    ("bin", "i4"),
    ("cluster", "i4"),
    ("charge", "i1"),
    ("origin", "i1"),  # 0 for the MS2 scan, then its MS3 scans
    ("isotope", "i1"),  # of the cluster's first peak
    ("is_copy", "?"),  # a reading stands in every bin that its tolerance reaches
)
"""A neutral mass that a cluster may stand for."""

ION = _record(
    ("mass", "f8"),
    ("observed_mass", "f8"),
    ("cluster", "i4"),
    ("cut", "i2"),  # residues before the cleavage
    ("number", "i2"),
    ("side", "i1"),
    ("series", "i1"),
    ("stub", "i1"),
    ("loss", "i1"),
    ("charge", "i1"),
    ("origin", "i1"),
    ("isotope", "i1"),
    ("is_linked", "?"),
    ("is_primary", "?"),
)

STATE = _record(
    ("clusters", "i8"),
    ("readings", "i8"),
    ("ions", "i8"),
    ("hypotheses", "i8"),
    ("charge", "i8"),
    ("activation", "i8"),
    ("ms3_scans", "i8"),
    ("chance", "f8"),  # that a random fragment matches some peak
    ("least_credit", "f8"),  # of a reading that is worth looking up
    ("lighter_by", "f8", (MAX_HYPOTHESES,)),  # each hypothesis, against the first
    ("ms3_mz", "f8", (MAX_MS3,)),
    ("prefixes", "f8", (MAX_CHAIN_LENGTH,)),  # [cut]
    ("left", "f8", (MAX_CHAIN_LENGTH,)),  # [cut]: evidence if the link is on the N-terminal side
    ("right", "f8", (MAX_CHAIN_LENGTH,)),
    ("costs", "f8", (2, MAX_CHAIN_LENGTH)),  # what `left` and `right` would be short of 0 with no ion
    ("excess", "f8", (2, MAX_CHAIN_LENGTH)),  # what the caps took from `left` and `right`
    ("site_scores", "f8", (MAX_CHAIN_LENGTH,)),
    ("ranks", "i4", (256,)),
)

END = _record(
    ("link_mass", "f8"),  # added by the whole link, less the fixed modifications that it displaces
    ("stubs", "f8", (MAX_STUBS,)),
    ("stub_count", "i4"),
    ("is_searched", "?"),
    ("is_localised", "?"),
    ("is_symmetric", "?"),
)
"""One end of a linker. Linker i has the ends 2i and 2i + 1."""

ATTACHMENT = _record(("mass", "f8"), ("prior", "f8"), ("kind", "i4"), ("end", "i4"))
"""What a single peptide may carry: nothing, a mono-link or a loop-link."""

CHAIN = _record(
    ("mass", "f8"),
    ("shift", "f8"),  # the mass that hangs on the site
    ("evidence", "f8"),  # for the sequence
    ("intact", "f8"),  # evidence for the peptide's mass, from ions that hold all of it
    ("prior", "f8"),
    ("site_probability", "f8"),
    ("beside_site", "f8", (2,)),  # the credit of stub-free ions from cleavages before, and after, the site
    ("form", "i8"),
    ("origins", "i8"),  # bit mask of the scans that may hold its fragments
    ("stub_origins", "i4", (MAX_STUBS,)),  # the MS3 scans that isolated it with each stub
    ("shifts", "i4"),  # above 1 while the precursor is open: how many hypotheses' shifts to try
    ("kind", "i4"),
    ("end", "i4"),
    ("side", "i4"),
    ("site", "i4"),  # 0-based
    ("loop_site", "i4"),
    ("first_good_site", "i4"),
    ("last_good_site", "i4"),
    ("signature_ions", "i4"),
    ("fragments", "i4"),
    ("streak", "i4"),
    ("cleavages", "i4"),
)
"""One peptide of an explanation."""

DRAFT = _record(
    ("total", "f8"),
    ("prior", "f8"),  # of all but the peptides themselves
    ("shift_a", "f8"),
    ("shift_b", "f8"),
    ("form_a", "i8"),
    ("form_b", "i8"),
    ("kind", "i4"),
    ("kind_a", "i4"),
    ("kind_b", "i4"),
    ("end_a", "i4"),
    ("end_b", "i4"),
    ("site_a", "i4"),  # NONE to find the best
    ("site_b", "i4"),
    ("attachment", "i4"),
    ("hypothesis", "i4"),
    ("rank", "i4"),  # of the first peptide
)
"""An explanation of a spectrum."""

FRAGMENT_CLASSES = ("single", "free", "linked", "site", "all")
SINGLE_CLASS, FREE_CLASS, LINKED_CLASS, SITE_CLASS, ALL_CLASS = range(len(FRAGMENT_CLASSES))

MATCH = _record(
    ("total", "f8"),
    ("rival", "f8"),
    ("single_rival", "f8"),
    ("self_bonus", "f8"),
    ("calculated_mass", "f8"),
    ("observed_mass", "f8"),
    ("precursor_prior", "f8"),
    ("chance", "f8"),
    ("class_matched", "f4", (2, len(FRAGMENT_CLASSES))),
    ("class_tried", "f4", (2, len(FRAGMENT_CLASSES))),
    ("intensity_share", "f4", (2,)),
    ("xcorr", "f4", (2,)),
    ("losses", "f4", (2,)),
    ("doublets", "f4", (2,)),
    ("missing_monoisotopic", "f4"),
    ("explained_intensity", "f4"),
    ("explained_peaks", "f4"),
    ("shared_with_rival", "f4"),
    ("fragment_ppm_mean", "f4"),
    ("fragment_ppm_sd", "f4"),
    ("fragment_abs_ppm", "f4"),
    ("competitors", "f4"),  # peptides of about the weaker one's mass
    ("kind", "i4"),  # NONE if nothing fits the precursor
    ("attachment", "i4"),
    ("isotope", "i4"),
    ("labels", "i4"),
    ("rank", "i4"),
)

COUNTED = _record(("form", "i4"), ("key", "i4"))
LOOKUP = _record(("first_bin", "i4"), ("stop_bin", "i4"), ("first_entry", "i4"), ("stop_entry", "i4"), ("weight", "i4"))


class Tables(NamedTuple):
    """What stays the same for all spectra. `model` holds one record: see prepare/tables.py."""

    masses: np.ndarray
    forms: np.ndarray
    codes: np.ndarray
    site_penalty: np.ndarray
    ends: np.ndarray
    model: np.ndarray


class Catalogue(NamedTuple):
    """What finding candidates needs, beyond scoring them."""

    mass_lookup: np.ndarray  # [linkable, other][mass bin]: the first form at least that heavy
    attachments: np.ndarray
    occurrence_offsets: np.ndarray
    occurrence_proteins: np.ndarray
    self_bonus: np.ndarray  # [protein]


class Spectrum(NamedTuple):
    """One thread's view of the spectrum at hand. `state` holds one record."""

    heads: np.ndarray  # [mass bin]: a reading, or NONE
    readings: np.ndarray
    clusters: np.ndarray
    ions: np.ndarray
    state: np.ndarray


class Scratch(NamedTuple):
    cluster_of_peak: np.ndarray
    hypotheses: np.ndarray
    lookups: np.ndarray
    first_peptides: np.ndarray
    first_scores: np.ndarray
    partners: np.ndarray
    pairs: np.ndarray  # drafts, best first
    singles: np.ndarray
    draft: np.ndarray  # one, being filled in
    chains: np.ndarray  # two


class Batch(NamedTuple):
    queries: np.ndarray
    ms3_scans: np.ndarray
    peak_offsets: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray


class Findings(NamedTuple):
    """One row per query. To annotate, `drafts` is given, and `peak_ions` gets the ion of each peak."""

    matches: np.ndarray
    chains: np.ndarray
    drafts: np.ndarray
    peak_ions: np.ndarray
