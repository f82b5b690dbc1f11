from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.pipeline.jobs.reading import read_run
from xlinkflow.pipeline.jobs.running import running

with running(snakemake) as job:
    record, facts = read_run(Path(job.params.file), job.params.sha256, Path(job.output.store))
    job.status = "but the file is unreadable" if facts["unreadable"] else f"{facts['ms2']:,} MS2 scans"
    job.save(record, **facts)
