from pathlib import Path

import xlinkflow.pipeline.jobs.quick_start
from xlinkflow.database.layout import read_proteins
from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.jobs.running import running
from xlinkflow.pipeline.jobs.validating import rescore_files
from xlinkflow.pipeline.layout import slug

with running(snakemake) as job:
    runs = {slug(run.name): run for run in job["runs"]}
    matches = {path: runs[job.record_of(path)["run"]] for path in job.input.matches}
    proteins = read_proteins(index_folder(job.root, job.input.database))
    job.save(*rescore_files(matches, proteins, job["statistics"], job["steps.rescoring"], Path(job.output.scored)))
