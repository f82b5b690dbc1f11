"""The work of the rules that describe a finished analysis."""
