from pathlib import Path

from xlinkflow.pipeline.job import running, save_records
from xlinkflow.pipeline.variants import compare_variants

with running(snakemake.log[0]) as job:
    settings = snakemake.params.settings
    compare_variants(job.root, {None: settings["main"], **settings["variants"]}, Path(snakemake.output.table))
    save_records(snakemake.output.records)
