import gc

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.compiling import GROUPS
from xlinkflow.pipeline.jobs.running import running

with running(snakemake, dispensable=True) as job:
    group = GROUPS[job.params.group]
    if not group.mark.exists():
        job.status = "compiling takes long only the first time"
        gc.disable()  # its passes over the compiler's objects take a seventh of the time, and free little
        group.load()
        group.mark.touch()
        job.status = ""
    job.save()
