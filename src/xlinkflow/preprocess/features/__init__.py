"""Isotope envelopes that rise and fall in the MS1 scans."""
