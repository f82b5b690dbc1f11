"""Second stage: the index names likely peptides, and those that fit the precursor become drafts."""
