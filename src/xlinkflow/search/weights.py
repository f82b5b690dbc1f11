"""The numbers behind the score, all in natural-log odds. docs/search.md explains the model.

Those that `benchmarks/weights.py` lists are its output. The others are round values from ion statistics.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Weights:
    # A peak's credit is how unlikely a chance match to it is, adjusted by these.
    error_slope: float = 3.6  # lost between no error and the edge of the tolerance
    intensity: float = 0.59  # per e-fold of intensity rank
    confirmed_charge: float = 0.93  # an isotope envelope gives the charge
    guessed_charge: float = -1.52  # a lone peak read as multiply charged, per doubling of the charge
    unresolved: float = -0.3  # a peak at a tolerance too wide to show isotopes
    unresolved_charge: float = 1.5  # lost per squared charge beyond the fragment's share of the precursor's
    towards_average_mass: float = 0.8  # share of the way there, for such a peak of several charges
    full_charge: float = -1.5  # a fragment that keeps all the precursor's charges
    missing_monoisotopic: float = -2.3  # at 2,000 Da
    missing_monoisotopic_growth: float = 3.0  # per e-fold of mass

    # Odds that an ion is seen at all, against those of a link-free y ion.
    b_ion: float = -1.31
    carries_partner: float = -0.93
    carries_stub: float = -1.79
    signature_ion: float = 0.0
    intact_peptide: float = -2.5  # released from a linker that is not meant to cleave
    further_intact_ions: float = 0.5  # share credited beyond the best, since they imply each other
    internal_ion: float = -3.5

    # Each ion that is looked for costs what its absence would say.
    y_cost: float = 0.75
    b_cost: float = 0.92
    loaded_cost: float = 0.23  # of the ions on the link's side of a cleavage, together
    looped_cost: float = 0.4  # per cleavage inside a loop-link, or a long loop would excuse any gap
    cost_falloff: float = 0.1  # per residue beyond eight: long ions are rarer
    cost_after_proline: float = 0.4  # a factor: this bond seldom breaks
    poor_fragmentation: float = 2.25  # against a peptide's giving few ions of any kind
    poor_share_of_cost: float = 0.25
    poor_share_of_credit: float = 0.8

    # Most evidence from one cleavage. Short pieces have few compositions, so a match to one says little.
    cap_y1: float = 0.3
    cap_one_residue: float = 1.16
    cap_two_residues: float = 2.81
    cap_longer: float = 5.46
    cap_internal_ion: float = 1.0
    explained_otherwise: float = 2.0  # taken from a peak that is a loss or an internal ion of the stronger peptide

    # Between the sites of one peptide.
    site_cap: float = 8.0  # most evidence from one cleavage
    site_doubt: float = 1.0  # taken from each cleavage's credit: other ions often weigh the same as a site's own
    site_share_of_cost: float = 0.5  # the ions that tell two sites apart are often both missing
    site_sharpness: float = 0.85  # a factor, fitted to spectra with known sites

    # Prior odds of an explanation.
    precursor_error_slope: float = 4.83
    isotope_error: float = 0.3  # per peak
    variable_modification: float = 1.6
    missed_cleavage: float = 0.83  # for each beyond the first
    mono_link: float = 1.0
    loop_link: float = 1.5
    noncovalent: float = 3.0
    second_copy: float = 8.0  # stands for the evidence of a homodimer's second peptide, which has no ion of its own
    self_link: float = 1.0  # for a pair within one protein, beyond the odds against drawing such a pair by chance

    # The fixed score adds signs that the explanation is complete to the weaker peptide's odds.
    score_intact: float = 0.6
    score_intact_cap: float = 4.0
    score_explained_intensity: float = 8.0
    score_weak_intensity: float = 15.0
    score_lead_margin: float = 5.0  # the score is at most about this much above the lead over the runner-up
    score_beyond_sequence: float = 6.0  # most that all else adds to a crosslink's weaker peptide's own evidence

    # What the odds miss, for crosslinks. Each is a factor of one of `correction_terms` in matches/scores.py.
    for_lead: float = 0.82
    for_precursor_fit: float = 0.86
    for_competitors: float = 0.09
    for_prior_odds: float = 0.35
    for_rank: float = -0.81
    for_strong_evidence: float = -1.59
    for_linked_ions: float = 0.39
    for_explained_peaks: float = 9.18
    for_weak_intact: float = 0.4
    for_weak_length: float = 0.95
    for_weak_streak: float = -0.66
    for_any_crosslink: float = -1.87  # keeps wrong matches where they were

    # A homodimer's score rests on how little of the spectrum is left for another partner.
    homodimer_score: float = 20.0  # if half of the intensity is explained
    homodimer_explained_intensity: float = 20.0

    # The coarse pass.
    min_lookup_credit: float = 2.0
    indirect_lookup: float = 1.5  # credit lost by a complement, or by a peak less a stub
    mass_handicap: float = 3.92  # counts per kDa, where chance gives one: a heavy first peptide has many chances
    doublet_counts: float = 5.0
    shortlist_per_peptide: float = 8.0  # scored openly, for each first peptide kept
    partners_of_best: float = 60.0
    partners_of_others: float = 8.0
    open_precursor: float = 0.7  # lost by an ion that may carry the partner of any isotope error
    isotope_margin: float = 8.0  # a first peptide drops precursor masses that fit its ions this much worse

    def for_ion_traps(self) -> "Weights":
        """Their errors fill the tolerance, and their gentle collisions leave b ions whole."""
        return replace(self, error_slope=2.0, b_ion=-0.7)
