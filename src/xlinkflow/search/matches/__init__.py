"""Last stage: the winners as a table, with their proteins, sequences and scores."""
