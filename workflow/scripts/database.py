from xlinkflow.pipeline.indexing import provide_index
from xlinkflow.pipeline.job import running, save_records

with running(snakemake.log[0], dispensable=True) as job:
    records = provide_index(job.root, snakemake.params.settings, snakemake.output.pointer)
    save_records(snakemake.output.records, *records)
