from pathlib import Path

from xlinkflow.pipeline.indexing import index_folder
from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.validating import validate_study

with running(snakemake.log[0]) as job:
    database, folder = index_folder(job.root, snakemake.input.database), Path(snakemake.output.tables[0]).parent
    records = validate_study(snakemake.input.matches, database, snakemake.params.settings, folder)
    save_records(snakemake.output.records, *records)
