import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.compiling import GROUPS
from xlinkflow.pipeline.jobs.running import running

with running(snakemake, dispensable=True) as job:
    group = GROUPS[job.params.group]
    if not group.mark.exists():
        job.status = "compiling takes long only the first time"
        group.load()
        group.mark.touch()
        job.status = ""
    job.save()
