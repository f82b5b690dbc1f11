"""Isotope patterns of average peptides."""

import numpy as np

# Atoms per residue of 111.0543 Da (Senko et al. 1995), and each element's abundances at +0, +1, +2 ... neutrons.
_RESIDUE_MASS = 111.0543
_ELEMENTS = (
    (4.9384, (0.9893, 0.0107)),  # C
    (7.7583, (0.999885, 0.000115)),  # H
    (1.3577, (0.99636, 0.00364)),  # N
    (1.4773, (0.99757, 0.00038, 0.00205)),  # O
    (0.0417, (0.9499, 0.0075, 0.0425, 0.0, 0.0001)),  # S
)
_FOURIER_LENGTH = 64


def isotope_patterns(masses: np.ndarray, peaks: int, enrichment_18o: float = 0.0, labels: int = 0) -> np.ndarray:
    """Shares of the first `peaks` isotope peaks for each mass. `labels` oxygen atoms are 18O at the given rate."""
    # Convolving n atoms is the n-th power in Fourier space, where n need not be whole.
    per_residue = sum(atoms * np.log(np.fft.rfft(abundances, _FOURIER_LENGTH)) for atoms, abundances in _ELEMENTS)
    label = np.fft.rfft([1 - enrichment_18o, 0.0, enrichment_18o], _FOURIER_LENGTH) ** labels
    patterns = np.fft.irfft(np.exp(np.outer(masses / _RESIDUE_MASS, per_residue)) * label, _FOURIER_LENGTH)
    return np.maximum(patterns[:, :peaks], 0.0)
