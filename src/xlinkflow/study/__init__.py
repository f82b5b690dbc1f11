"""The typed study, its sample sheets and its provenance."""
