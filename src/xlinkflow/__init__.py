"""Crosslinked peptides, residue pairs and protein interactions from mass spectra."""

__version__ = "0.1.0"
