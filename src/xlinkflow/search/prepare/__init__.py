"""First stage: chemistry, settings and peaks, in the form that the later kernels read."""
