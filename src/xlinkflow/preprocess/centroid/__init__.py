"""Peak picking of profile scans."""
