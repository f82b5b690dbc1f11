"""Seeded simulated studies with known truth. Their fragments owe nothing to the search's code."""
