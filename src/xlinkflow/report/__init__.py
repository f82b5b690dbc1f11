"""The offline report, and drawings of single spectra."""
