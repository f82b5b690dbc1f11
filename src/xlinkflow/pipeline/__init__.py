"""What the rules call: `start` before Snakemake plans, `jobs` up to the tables, and `finish` after them."""
