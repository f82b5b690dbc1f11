"""Links measured on protein structures."""
