"""The records and array bundles that the search kernels share.

Masses are neutral and in Da. Credit, evidence, priors and totals are natural-log odds. A form is a peptide with its
modifications placed, a site counts residues from 0, and a cut is a backbone bond, numbered by the residues before it.
"""

from typing import NamedTuple

import numpy as np

from xlinkflow.chemistry.space import MAX_PEPTIDE_LENGTH, MAX_STUBS

KINDS = ("crosslink", "noncovalent", "linear", "monolink", "looplink")
CROSSLINK, NONCOVALENT, LINEAR, MONOLINK, LOOPLINK = range(len(KINDS))
SERIES = ("b", "y", "c", "z", "z+1", "a", "P", "M", "i")
B_ION, Y_ION, C_ION, Z_ION, Z_PLUS_ONE_ION, A_ION, PEPTIDE_ION, PRECURSOR_ION, INTERNAL_ION = range(len(SERIES))
LOSSES = ("", "H2O", "NH3")

NONE = -1
MAX_RESIDUES = 2 * MAX_PEPTIDE_LENGTH  # two neighbours may be reported, and annotated, as one peptide
MAX_MS3 = 30
MAX_FRAGMENT_MASS = 20_000
READING_BINS_PER_DA = 8
LOOKUP_BINS_PER_DA = 32
CHUNK = 128  # counters
MAX_HYPOTHESES = 160
NULL_SHIFTS = 200  # wrong masses at which a homodimer is tried


def _record(*fields: tuple) -> np.dtype:
    return np.dtype(list(fields), align=True)


QUERY = _record(
    ("mass", "f8"),  # of the heaviest precursor candidate
    ("spectrum", "i8"),  # row of the peaks
    ("first_ms3", "i8"),  # where its MS3 scans start in Batch.ms3_scans
    ("stop_ms3", "i8"),  # and stop
    ("isotope_mask", "i8"),  # bit k: try the precursor k isotope peaks lighter
    ("charge", "i4"),  # of the precursor
    ("activation", "i4"),  # an Activation
)
"""An MS2 scan at one precursor charge."""

MS3_SCAN = _record(
    ("precursor_mz", "f8"),  # the MS2 fragment that it isolated
    ("spectrum", "i8"),  # row of the peaks
    ("relative", "f8"),  # fragment tolerance, as a share of the m/z
    ("absolute", "f8"),  # and in m/z units; the two add up
)

HYPOTHESIS = _record(
    ("mass", "f8"),  # monoisotopic, without labels
    ("tolerance", "f8"),  # in Da
    ("prior", "f8"),  # of this isotope error and number of labels
    ("isotope", "i4"),  # peaks below the query's mass
    ("labels", "i4"),  # 18O atoms
)
"""A mass that the precursor may have."""

CLUSTER = _record(
    ("mz", "f8"),  # of its first peak
    ("intensity", "f4"),  # of all its peaks
    ("discount", "f4"),  # credit lost because an ion has claimed it
    ("charge", "i2"),  # 0 for a lone peak
    ("is_rivals", "?"),  # the runner-up has a primary ion here
)
"""An isotope envelope or a lone peak."""

READING = _record(
    ("mass", "f8"),  # monoisotopic, without labels
    ("tolerance", "f4"),  # in Da
    ("credit", "f4"),  # for an exact match
    ("next", "i4"),  # reading in the same bin, or NONE
    ("bin", "i4"),  # its place in Spectrum.heads
    ("cluster", "i4"),  # that it was read from
    ("charge", "i1"),  # the cluster's, or a guess for a lone peak
    ("origin", "i1"),  # 0 for the MS2 scan, then its MS3 scans
    ("isotope", "i1"),  # of the cluster's first peak: 1 if the monoisotopic one is taken as missing
    ("is_copy", "?"),  # a reading stands in every bin that its tolerance reaches
)
"""A mass that a cluster may stand for."""

ION = _record(
    ("mass", "f8"),  # calculated
    ("observed_mass", "f8"),  # of its reading
    ("cluster", "i4"),  # that it claimed
    ("cut", "i2"),  # that made it; the first of an internal ion's two
    ("number", "i2"),  # residues in it, as in y5; 0 for a whole peptide
    ("side", "i1"),  # of its peptide
    ("series", "i1"),  # index into SERIES
    ("stub", "i1"),  # which of the linker's it carries, or NONE
    ("loss", "i1"),  # index into LOSSES
    ("charge", "i1"),  # of its reading
    ("origin", "i1"),  # of its reading
    ("isotope", "i1"),  # of its reading
    ("is_linked", "?"),  # it carries a stub, or all that hangs on the site
    ("is_primary", "?"),  # a backbone fragment or a whole peptide; see scoring/secondary.py for the others
)
"""A fragment that was found."""

STATE = _record(
    ("clusters", "i8"),  # rows in use of Spectrum.clusters
    ("readings", "i8"),  # of Spectrum.readings
    ("ions", "i8"),  # of Spectrum.ions
    ("hypotheses", "i8"),  # of Scratch.hypotheses
    ("charge", "i8"),  # of the query
    ("activation", "i8"),  # of the query
    ("ms3_scans", "i8"),  # how many the query has
    ("chance", "f8"),  # that a random fragment matches some peak
    ("least_credit", "f8"),  # of a reading that is worth looking up
    ("lighter_by", "f8", (MAX_HYPOTHESES,)),  # each hypothesis, against the first
    ("ms3_mz", "f8", (MAX_MS3,)),  # what each MS3 scan isolated
    ("prefixes", "f8", (MAX_RESIDUES,)),  # [cut]: mass of the residues before it
    ("left", "f8", (MAX_RESIDUES,)),  # [cut]: evidence if the link is on the N-terminal side
    ("right", "f8", (MAX_RESIDUES,)),  # [cut]: and if it is on the C-terminal side
    ("costs", "f8", (2, MAX_RESIDUES)),  # what `left` and `right` would be short of 0 with no ion
    ("excess", "f8", (2, MAX_RESIDUES)),  # what the caps took from `left` and `right`
    ("ranks", "i4", (256,)),  # [intensity bucket]: clusters at least that tall; later, a histogram of counters
)
"""Counters for the spectrum at hand, and working rows for the peptide being scored."""

END = _record(
    ("link_mass", "f8"),  # added by the whole link, less the fixed modifications that it displaces
    ("stubs", "f8", (MAX_STUBS,)),  # masses that a cleaved linker leaves on this end's peptide
    ("stub_count", "i4"),  # 0 if the linker does not cleave
    ("is_searched", "?"),  # this run uses the linker
    ("is_localised", "?"),  # fragments can tell its site; not so for formaldehyde
    ("is_symmetric", "?"),  # both ends take the same sites
)
"""One end of a linker. Linker i has the ends 2i and 2i + 1."""

ATTACHMENT = _record(
    ("mass", "f8"),  # added to the peptide
    ("prior", "f8"),  # against a linear peptide
    ("kind", "i8"),  # LINEAR, MONOLINK or LOOPLINK
    ("end", "i8"),  # of the linker, on the peptide; NONE if linear
)
"""What a single peptide may carry: nothing, a mono-link or a loop-link."""

PEPTIDE = _record(
    ("mass", "f8"),  # of the form alone
    ("shift", "f8"),  # the mass that hangs on the site
    ("evidence", "f8"),  # for the sequence
    ("intact", "f8"),  # evidence for the peptide's mass, from ions that hold all of it
    ("prior", "f8"),  # from its variable modifications and missed cleavages
    ("own_evidence", "f8"),  # what is left of `evidence` if the partner claims its peaks first
    ("site_ions", "f4", (MAX_PEPTIDE_LENGTH,)),  # [site]: evidence for the link there, against the first site
    ("site_penalties", "f4", (2, MAX_PEPTIDE_LENGTH)),  # [end of the linker, site]: inf where it cannot react
    ("beside_site", "f8", (2,)),  # the credit of stub-free ions from cleavages before, and after, the site
    ("form", "i8"),  # row of Tables.forms
    ("origins", "i8"),  # bit mask of the scans that may hold its fragments
    ("stub_origins", "i4", (MAX_STUBS,)),  # the MS3 scans that isolated it with each stub
    ("shifts", "i4"),  # above 1 while the precursor is open: how many hypotheses' shifts to try
    ("kind", "i8"),  # its own: LINEAR or LOOPLINK in a non-covalent pair
    ("end", "i8"),  # of the linker, on `site`
    ("side", "i4"),  # 0 for peptide a, 1 for b
    ("site", "i8"),  # of the link, or NONE
    ("loop_site", "i8"),  # the later site of a loop-link, or NONE
    ("signature_ions", "i4"),  # ions of the whole peptide with a stub, up to 2
    ("fragments", "i4"),  # backbone ions found
    ("streak", "i4"),  # most cuts in a row that have an ion
    ("cleavages", "i4"),  # cuts that have an ion
)
"""One peptide of an explanation, as it is scored."""

DRAFT = _record(
    ("total", "f8"),  # -inf marks an empty slot
    ("prior", "f8"),  # of all but the peptides themselves
    ("shift_a", "f8"),  # as in PEPTIDE
    ("shift_b", "f8"),
    ("form_a", "i8"),  # a is the peptide that claims its peaks first
    ("form_b", "i8"),  # NONE for a single peptide
    ("kind", "i8"),  # of the whole: index into KINDS
    ("kind_a", "i8"),  # as in PEPTIDE
    ("kind_b", "i8"),
    ("end_a", "i8"),  # as in PEPTIDE
    ("end_b", "i8"),
    ("site_a", "i8"),  # NONE to find the best
    ("site_b", "i8"),  # likewise; for a single peptide, the later site of its loop
    ("attachment", "i4"),  # row of Catalogue.attachments; NONE for a pair
    ("hypothesis", "i4"),  # row of Scratch.hypotheses
    ("rank", "i4"),  # of the first peptide among the candidates, from 0
)
"""An explanation of a spectrum."""

FRAGMENT_CLASSES = ("single", "free", "linked", "site", "all")
"""Ions from one cut; those of them without the link, with it, and from cuts near the site; all with internal ions."""
SINGLE_CLASS, FREE_CLASS, LINKED_CLASS, SITE_CLASS, ALL_CLASS = range(len(FRAGMENT_CLASSES))

MATCH = _record(
    ("total", "f8"),  # of the winning draft
    ("rival", "f8"),  # total of the best draft of other peptides, or -inf
    ("single_rival", "f8"),  # total of the best single peptide, or -inf
    ("self_bonus", "f8"),  # the share of `total` for lying in one protein
    ("calculated_mass", "f8"),  # of the peptides and the linker
    ("observed_mass", "f8"),  # of the winning hypothesis
    ("precursor_prior", "f8"),  # that hypothesis' prior, less the cost of the mass error
    ("chance", "f8"),  # as in STATE
    ("class_matched", "f4", (2, len(FRAGMENT_CLASSES))),  # [side, class]: ions found
    ("class_shared", "f4", (2, len(FRAGMENT_CLASSES))),  # [side, class]: those that the runner-up explains too
    ("class_tried", "f4", (2, len(FRAGMENT_CLASSES))),  # [side, class]: ions looked for
    ("intensity_share", "f4", (2,)),  # [side]: of the spectrum, in backbone ions
    ("xcorr", "f4", (2,)),  # [side]: root intensity of the backbone ions, beyond chance
    ("losses", "f4", (2,)),  # [side]: neutral losses and a ions found
    ("doublets", "f4", (2,)),  # [side]: cuts with two or more ions that carry a stub
    ("missing_monoisotopic", "f4"),  # share of the primary ions read without their first peak
    ("explained_intensity", "f4"),  # share of the intensity that any ion claimed
    ("explained_peaks", "f4"),  # the same share of the clusters
    ("shared_with_rival", "f4"),  # share of the primary ions' clusters that the runner-up explains too
    ("fragment_ppm_mean", "f4"),  # error of the primary ions in the MS2 scan
    ("fragment_ppm_sd", "f4"),  # its standard deviation
    ("fragment_abs_ppm", "f4"),  # its mean size
    ("competitors", "f4"),  # peptides of about the weaker one's mass
    ("null_evidence", "f4"),  # of the best false homodimer, with its priors; see candidates/homodimers.py
    ("null_precursor_prior", "f4"),  # its `precursor_prior`
    ("null_explained_intensity", "f4"),  # its `explained_intensity`
    ("null_id", "i8"),  # the same for the same peptide at the same shift
    ("null_shifts", "i4"),  # at how many shifts one would have won the spectrum
    ("kind", "i4"),  # as in DRAFT; NONE if nothing fits the precursor
    ("attachment", "i4"),  # as in DRAFT
    ("rival_kind", "i4"),  # the same two of the runner-up, if `rival` is finite
    ("rival_attachment", "i4"),
    ("isotope", "i4"),  # as in HYPOTHESIS
    ("labels", "i4"),  # as in HYPOTHESIS
    ("rank", "i4"),  # as in DRAFT
)
"""The best explanation of a query, with what the scores are made from."""

COUNTED = _record(("form", "i8"), ("key", "i8"))
"""A form, and what ranks it: its index hits less a handicap for its mass."""

SPAN = _record(("first", "u4"), ("stop", "u4"), ("weight", "u4"))
"""A fragment mass as a range of index bins, or of one block's entries, and what a hit adds to a counter."""

REQUEST = _record(("first", "i8"), ("stop", "i8"), ("forms", "i8"))
"""What one query asks of the index: a range of Scratch.lookups, and how many forms are light enough to count."""


class Tables(NamedTuple):
    """What stays the same for all spectra."""

    masses: np.ndarray  # [form]
    forms: np.ndarray  # [form]: a FORM of the database
    codes: np.ndarray  # the residues of all forms, end to end
    site_penalty: np.ndarray  # [end, place in the peptide, residue code]: inf where the end cannot react
    ends: np.ndarray  # END
    model: np.ndarray  # one MODEL of prepare/tables.py: the weights and the settings


class Catalogue(NamedTuple):
    """What finding candidates needs, beyond scoring them."""

    mass_lookup: np.ndarray  # [linkable, other][mass bin]: the first form at least that heavy
    attachments: np.ndarray  # ATTACHMENT
    occurrence_offsets: np.ndarray  # [sequence]: where its proteins start in the next array
    occurrence_proteins: np.ndarray  # ascending for each sequence
    self_bonus: np.ndarray  # [protein]: prior for a pair within it


class Spectrum(NamedTuple):
    """One thread's view of the spectrum at hand."""

    heads: np.ndarray  # [mass bin]: a reading, or NONE
    readings: np.ndarray  # READING
    clusters: np.ndarray  # CLUSTER, of the MS2 scan and then of its MS3 scans
    ions: np.ndarray  # ION, of the explanation being scored
    state: np.ndarray  # one STATE


class Scratch(NamedTuple):
    """One thread's candidates for the spectrum at hand."""

    cluster_of_peak: np.ndarray  # [peak], through the MS2 scan and then its MS3 scans
    hypotheses: np.ndarray  # HYPOTHESIS, heaviest first
    requests: np.ndarray  # REQUEST, for each query that is counted together with it
    lookups: np.ndarray  # SPAN of bins, of all those queries
    hits: np.ndarray  # SPAN of entries, for each look-up that finds any
    chunk_keys: np.ndarray  # [chunk of counters]: its best key
    first_peptides: np.ndarray  # COUNTED: forms to find a partner for, best first
    first_scores: np.ndarray  # their scores with the partner left open
    partners: np.ndarray  # COUNTED: the best forms of one mass window
    pairs: np.ndarray  # DRAFT of two peptides, best first
    singles: np.ndarray  # DRAFT of one peptide, best first
    draft: np.ndarray  # one DRAFT, being filled in
    peptides: np.ndarray  # two PEPTIDE, being scored


class Batch(NamedTuple):
    """The spectra of one call."""

    queries: np.ndarray  # QUERY
    ms3_scans: np.ndarray  # MS3_SCAN
    peak_offsets: np.ndarray  # [row of the peaks]: where it starts in the next two
    mz: np.ndarray  # ascending within a row
    intensity: np.ndarray  # of the same peaks


class Findings(NamedTuple):
    """What a call gives back. Only annotation uses the last two."""

    matches: np.ndarray  # [query]: MATCH
    peptides: np.ndarray  # [query, side]: PEPTIDE
    rivals: np.ndarray  # the same of the runner-up
    drafts: np.ndarray  # [query]: the DRAFT to annotate, given by the caller
    peak_ions: np.ndarray  # [peak]: its ION; `series` is NONE without one
