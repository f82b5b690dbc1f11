from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.centroid.step import centroid_run

with running(snakemake) as job:
    job.save(centroid_run(Path(job.input.store), Path(job.output.store), job["steps.centroid"]))
