import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.diagnosing import diagnose_study
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    job.save(diagnose_study(job))
