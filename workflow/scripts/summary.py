import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.finish.closing import describe_results
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    describe_results(job)
    job.save()
