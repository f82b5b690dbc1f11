"""Third stage: fragment evidence for each peptide, and the choice among the drafts."""
