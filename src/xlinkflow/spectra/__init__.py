"""Readers and writers of spectrum files, and the columnar store between them."""
