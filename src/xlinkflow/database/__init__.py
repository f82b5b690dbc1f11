"""FASTA files, digestion, decoys and the fragment index."""
