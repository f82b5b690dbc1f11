# Snakemake applies this profile by itself. Other profiles and the command line add to it.
rerun-incomplete: true # whatever a killed job had begun to write is made again
nolock: true # the workflow takes a lock of its own, which dies with its process
scheduler: greedy # the default starts a solver before each job
