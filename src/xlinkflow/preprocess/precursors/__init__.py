"""Monoisotopic peaks, charges and intensities of precursors, from the MS1 scans."""
