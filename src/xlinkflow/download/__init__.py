"""Fetching public data: PRIDE projects, plain addresses and UniProt proteomes."""
