from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.precursors.step import correct_precursors

with running(snakemake) as job:
    settings = job["steps.precursors"], job["precursors"], job["search.enrichment_18o"]
    job.save(correct_precursors(job.run_files(), Path(job.output.table), *settings))
