"""The crosslink search: numba kernels behind a plain Python face.

`engine` drives the stages: prepare -> candidates -> scoring -> matches. `batch` is the kernel that joins the first
three, and `arrays` defines what they pass to each other.
"""
