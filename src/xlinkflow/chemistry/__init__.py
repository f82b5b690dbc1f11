"""Masses, modifications, enzymes, linkers and fragmentation methods."""
