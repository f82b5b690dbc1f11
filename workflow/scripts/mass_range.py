from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.preprocess.mass_range.step import narrow_mass_range

with running(snakemake) as job:
    settings = job["steps.mass_range"], job["precursors"], job["search.max_isotope_error"], job["search.enrichment_18o"]
    job.save(narrow_mass_range(job.run_files(), Path(job.output.table), *settings))
