from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.finish.comparison import compare_variants
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    compare_variants(job.root, job.needs, Path(job.output.table))
    job.save()
