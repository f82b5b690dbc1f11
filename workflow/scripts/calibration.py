from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.calibration.step import calibrate

with running(snakemake) as job:
    files = job.run_files(), index_folder(job.root, job.input.database, job["run.enzyme"]), Path(job.output.table)
    settings = job["steps.calibration"], job["calibration"], job["search"], job["precursors"], job["run.linkers"]
    job.save(calibrate(*files, *settings, snakemake.threads, job["index.memory_mb"]))
