"""The numbers behind the score, all in natural-log odds. docs/search.md explains the model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Weights:
    # A peak's credit is how unlikely a chance match to it is, adjusted by these.
    error_slope: float = 3.0  # lost between no error and the edge of the tolerance
    intensity: float = 0.5  # per e-fold of intensity rank
    confirmed_charge: float = 0.5  # an isotope envelope gives the charge
    guessed_charge: float = -1.2  # a lone peak read as multiply charged
    guessed_charge_unresolved: float = -0.5  # the same where isotopes cannot be resolved
    missing_monoisotopic: float = -1.5

    # Odds that an ion is seen at all.
    y_ion: float = 0.0
    b_ion: float = -1.0
    carries_partner: float = -0.7
    carries_stub: float = -1.0
    signature_ion: float = 0.0
    intact_peptide: float = -2.5  # released from a linker that is not meant to cleave
    internal_ion: float = -3.5

    # Evidence for one backbone cleavage.
    further_ions: float = 0.5  # share credited beyond the best ion, since ions of one cleavage imply each other
    cleavage_cost: float = 0.7  # paid for every cleavage, seen or not
    cap_y1: float = 1.2  # short pieces have few compositions, so a match to one says little
    cap_one_residue: float = 2.5
    cap_two_residues: float = 4.5
    cap_longer: float = 7.0
    explained_otherwise: float = 2.5  # taken from a peak that is a loss or an internal ion of the stronger peptide

    # Prior odds of an explanation.
    precursor_error_slope: float = 2.0
    isotope_error: float = 0.3  # per peak
    variable_modification: float = 1.5
    missed_cleavage: float = 0.7  # for each beyond the first
    mono_link: float = 1.0
    loop_link: float = 1.5
    noncovalent: float = 3.0
    self_link: float = 0.7  # share credited of the log odds against drawing both peptides from one protein

    # The coarse pass.
    min_lookup_credit: float = 3.0
    credit_per_count: float = 2.0
    doublet_counts: float = 6.0
    shortlist_per_peptide: float = 5.0
    partners_of_best: float = 100.0
    partners_of_others: float = 8.0
    isotope_margin: float = 10.0  # a first peptide drops precursor masses that fit its ions this much worse
