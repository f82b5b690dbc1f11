"""Measurement and correction of systematic mass error."""
