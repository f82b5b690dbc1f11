from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.finish.analysis import open_analysis
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.report.page import write_report

with running(snakemake) as job:
    job.save(write_report(open_analysis(job.root), job["report"], Path(job.output.page)))
