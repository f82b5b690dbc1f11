"""The steps between a spectrum store and the search, one module for each choice."""
