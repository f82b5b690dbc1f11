"""The parts of an mzIdentML document."""
