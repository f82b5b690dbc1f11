from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.features.step import find_features

with running(snakemake) as job:
    job.save(find_features(job.run_files(), Path(job.output.table), job["steps.features"], job["precursors"]))
