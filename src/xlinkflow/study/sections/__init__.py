"""The sections of a study file, one module for each part of the library that reads them."""
