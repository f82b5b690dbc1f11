from pathlib import Path

from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.searching import search_part
from xlinkflow.pipeline.stepfiles import run_files

with running(snakemake.log[0]) as job:
    records = search_part(
        run_files(snakemake.input),
        index_folder(job.root, snakemake.input.database),
        snakemake.params.settings,
        snakemake.threads,
        Path(snakemake.output.matches),
        job.update,
    )
    save_records(snakemake.output.records, *records)
