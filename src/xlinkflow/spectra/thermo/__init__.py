"""Two ways to read a RAW file: Thermo's library, and opentfraw where that cannot run."""
