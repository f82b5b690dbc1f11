"""The work of the rules from reading to the tables."""
