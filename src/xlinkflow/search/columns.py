"""The numeric features of a match. None depends on whether a peptide is a target or a decoy."""

from xlinkflow.search.arrays import FRAGMENT_CLASSES

CRIMP_PROBABILISTIC = tuple(f"{part}_{name}_ions" for part in ("whole", "weak") for name in FRAGMENT_CLASSES)
"""-ln of the chance of matching so many fragments of a class, for the whole match and for its weaker peptide."""

CRIMP_SHARED = tuple(f"{name}_shared" for name in CRIMP_PROBABILISTIC)
"""The same for the fragments that the runner-up explains too. Only CLAM reads them."""

CRIMP_DESCRIPTIVE = ("explained_intensity", "explained_peaks", "weak_coverage", "fragment_accuracy")
"""From 0 to 1, higher is better."""

FEATURES = (
    "search_score",
    "total_evidence",
    "weak_evidence",
    "strong_evidence",
    "weak_intact",
    "strong_intact",
    "lead",
    "lead_over_single",
    "shared_with_rival",
    "first_peptide_rank",
    "log_competitors",
    "prior_odds",
    "precursor_fit",
    *CRIMP_PROBABILISTIC,
    *CRIMP_DESCRIPTIVE,
    "xcorr",
    "weak_xcorr",
    "weak_intensity",
    "weak_streak",
    "strong_coverage",
    "weak_losses",
    "strong_losses",
    "doublets",
    "missing_monoisotopic",
    "weak_length",
    "strong_length",
    "charge_2",
    "charge_3",
    "charge_5_up",
)
