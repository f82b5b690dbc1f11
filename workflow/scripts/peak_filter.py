from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.peak_filter.step import filter_peaks

with running(snakemake) as job:
    job.save(filter_peaks(job.run_files(), Path(job.output.table), job["steps.peak_filter"], job["peak_filter"]))
