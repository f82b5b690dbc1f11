"""The area of every ion in every run."""
