"""Which settings the spectra speak for: a `sample` gives `ladders` and `clues`, which `trials` put to the test."""
