"""Which isotope errors the search has to try for each spectrum."""
