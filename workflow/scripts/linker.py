import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.diagnosing import choose_linker
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    job.save(choose_linker(job))
