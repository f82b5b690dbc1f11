"""Removal of weak fragment peaks."""
