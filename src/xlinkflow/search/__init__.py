"""The crosslink search: numba kernels behind a plain Python face."""
