import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.survey import insist_on_readable

with running(snakemake) as job:
    insist_on_readable([job.record_of(path) for path in job.input.runs], job.params.settings["skip_unreadable"])
    job.save()
