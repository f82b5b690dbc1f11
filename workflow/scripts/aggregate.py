from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import aggregate_files

with running(snakemake) as job:
    job.save(aggregate_files(Path(job.input.scored), job["statistics"], Path(job.output.levels)))
